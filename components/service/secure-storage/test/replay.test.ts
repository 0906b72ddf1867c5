import { expect, test } from '@jest/globals';
import { keyOf } from '../backend/record-key.js';
import { ReplayGuard } from '../backend/replay-guard.js';
import { Counter, mount, openParts, outcomeOf, OWNERS, SimulatedFlash } from './flash-rig.mjs';

const [A] = OWNERS;
const GEOMETRY = { blockSize: 512, blockCount: 128 };
const REFUSED = { code: 'INVALID_SIGNATURE', message: expect.stringContaining('store accept') };
const flashOf = (image) => new SimulatedFlash({ ...GEOMETRY, image });
const outcomes = (store) => Promise.all([1n, 2n, 3n].map((uid) => outcomeOf(store, A, uid)));

/** Objects 1 to 3 were 0x01; then 1 and 2 became 0x02, and 3 was removed. */
async function history() {
  const [flash, counter] = [flashOf(), new Counter()];
  const store = await mount(flash, { counter });
  for (const uid of [1n, 2n, 3n]) await store.set(A, uid, Buffer.of(1), 0);
  const older = flash.image();
  await Promise.all([
    store.set(A, 1n, Buffer.of(2), 0),
    store.set(A, 2n, Buffer.of(2), 0),
    store.remove(A, 3n),
  ]);
  await store.close();
  const { records: olderRecords } = await openParts(flashOf(older));
  /** Rewrites records with every checksum right, as an attacker who knows the format would. */
  async function tamper(putBack, deleted = []) {
    const { records } = await openParts(flash);
    const restored = putBack.map((uid) => ({ key: keyOf(A, uid), record: olderRecords.read(keyOf(A, uid)) }));
    await records.commit([...restored, ...deleted.map((uid) => ({ key: keyOf(A, uid) }))]);
  }
  return { flash, counter, older, tamper };
}

test('an older image, a blank one and a lost counter are refused', async () => {
  const { flash, counter, older } = await history();
  await expect(mount(flashOf(older), { counter })).rejects.toMatchObject(REFUSED);
  await expect(mount(flashOf(), { counter })).rejects.toMatchObject(REFUSED);
  await expect(mount(flash, { counter: new Counter() })).rejects.toMatchObject(REFUSED);
  expect(await outcomes(await mount(flash, { counter }))).toEqual(['02', '02', 'DOES_NOT_EXIST']);
});

test.each([
  ['an older record', [1n], [], 1n, ['INVALID_SIGNATURE', '02', 'DOES_NOT_EXIST']],
  ['a deleted record', [], [2n], 2n, ['02', 'INVALID_SIGNATURE', 'DOES_NOT_EXIST']],
  ['a removed record put back', [3n], [], 3n, ['02', '02', 'INVALID_SIGNATURE']],
])('%s is detected, and costs no other', async (_name, putBack, deleted, uid, expected) => {
  const { flash, counter, tamper } = await history();
  await tamper(putBack, deleted);
  await (await mount(flash, { counter })).set(A, 9n, Buffer.of(9), 0);
  const store = await mount(flash, { counter });
  expect(await outcomes(store)).toEqual(expected);
  expect(await store.list(A)).toContain(uid);
  await store.remove(A, uid);
  expect(await store.list(A)).not.toContain(uid);
  expect(await outcomeOf(await mount(flash, { counter }), A, uid)).toBe('DOES_NOT_EXIST');
});

test('several changed records have the whole store refused', async () => {
  const { flash, counter, tamper } = await history();
  await tamper([1n], [2n]);
  await expect(mount(flash, { counter })).rejects.toMatchObject(REFUSED);
});

test('an accepted backup opens, and the image that it replaced no longer does', async () => {
  const { flash, counter, older } = await history();
  const restored = flashOf(older);
  const { records, protection } = await openParts(restored, { counter });
  await ReplayGuard.accept(records, protection);
  expect(await outcomes(await mount(restored, { counter }))).toEqual(['01', '01', '01']);
  await expect(mount(flash, { counter })).rejects.toMatchObject(REFUSED);
});

test('a write cut off before the counter is no attack, but cannot be hidden and brought back later', async () => {
  const { flash, counter } = await history();
  const store = await mount(flash, { counter });
  await store.set(A, 1n, Buffer.of(3), 0);
  const before = flash.image();
  counter.onAdvance = () => {
    throw new Error('The power failed.');
  };
  await expect(store.set(A, 1n, Buffer.of(4), 0)).rejects.toMatchObject({ code: 'STORAGE_FAILURE' });
  counter.onAdvance = undefined;
  const hidden = flash.image();
  expect(await outcomeOf(await mount(flashOf(hidden), { counter: new Counter(counter.value) }), A, 1n)).toBe(
    '04',
  );

  await (await mount(flashOf(before), { counter })).set(A, 1n, Buffer.of(5), 0);
  await expect(mount(flashOf(hidden), { counter })).rejects.toMatchObject(REFUSED);
});
