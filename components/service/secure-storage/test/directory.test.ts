import { afterEach, expect, jest, test } from '@jest/globals';
import fs from 'node:fs';
import path from 'node:path';
import { silentLogger } from '../../../common/logger.js';
import { scratchFolder } from '../../../testing/test/scratch.js';
import { DirectoryStore } from '../backend/directory/directory-store.js';
import { openObjectStore } from '../backend/local-store.js';
import { Sealer } from '../backend/sealer.js';
import { Counter, outcomeOf, OWNERS } from './flash-rig.mjs';

const [A] = OWNERS;
const secret = Buffer.alloc(64, 1);
const fileOf = (folder, uid) => path.join(folder, `${A}.000000000000000${uid}`);
const outcomes = (store) => Promise.all([1n, 2n, 3n].map((uid) => outcomeOf(store, A, uid)));

afterEach(() => jest.restoreAllMocks());

async function withStore({ folder, counter }, work, mode = 'serve') {
  const parts = {
    records: await DirectoryStore.open(folder, mode),
    sealer: new Sealer('aes-gcm', () => secret),
    protection: { counter, secret, log: silentLogger },
  };
  const store = await openObjectStore(parts, [], mode === 'serve');
  return work(store).finally(() => store.close());
}

async function written() {
  const place = { folder: path.join(scratchFolder(), 'made', 'here'), counter: new Counter() };
  await withStore(place, (store) =>
    Promise.all([1, 2].map((uid) => store.set(A, BigInt(uid), Buffer.of(uid), 0))),
  );
  return place;
}

test('keeps private files, leaves others alone, and admits one user at a time', async () => {
  const place = await written();
  fs.writeFileSync(path.join(place.folder, 'notes.new'), 'mine');
  await withStore(place, async (store) => {
    await expect(DirectoryStore.open(place.folder)).rejects.toMatchObject({ code: 'CONNECTION_BUSY' });
    expect(await store.list(A)).toEqual([1n, 2n]);
  });
  expect([place.folder, fileOf(place.folder, 1)].map((file) => fs.statSync(file).mode & 0o777)).toEqual([
    0o700, 0o600,
  ]);
  expect(fs.existsSync(path.join(place.folder, 'notes.new'))).toBe(true);
});

test('a flipped byte in any file costs at most its own object', async () => {
  const place = await written();
  const seen = new Set();
  for (const name of fs.readdirSync(place.folder)) {
    const file = path.join(place.folder, name);
    const contents = fs.readFileSync(file);
    for (const at of [7, 30, contents.length - 1]) {
      fs.writeFileSync(file, Buffer.from(contents).fill(contents[at] ^ 1, at, at + 1));
      seen.add((await withStore(place, outcomes, 'inspect')).slice(0, 2).join());
    }
    fs.writeFileSync(file, contents);
  }
  expect([...seen].sort()).toEqual(['01,02', '01,DATA_CORRUPT', 'DATA_CORRUPT,02']);
});

test('notices a file put back, deleted or emptied, while running and at start', async () => {
  const place = await written();
  const older = fs.readFileSync(fileOf(place.folder, 1));
  await withStore(place, async (store) => {
    await store.set(A, 1n, Buffer.of(9), 0);
    fs.writeFileSync(fileOf(place.folder, 1), older);
    fs.rmSync(fileOf(place.folder, 2));
    expect(await outcomes(store)).toEqual(['INVALID_SIGNATURE', 'INVALID_SIGNATURE', 'DOES_NOT_EXIST']);
    await store.set(A, 2n, Buffer.of(2), 0);
  });
  expect(await withStore(place, outcomes)).toEqual(['INVALID_SIGNATURE', '02', 'DOES_NOT_EXIST']);
  fs.truncateSync(fileOf(place.folder, 1));
  expect(await withStore(place, outcomes)).toEqual(['DATA_CORRUPT', '02', 'DOES_NOT_EXIST']);
});

// With its anchor, a set is 3 staged files, 3 renames and an unlink; a removal stages one file fewer.
test.each([
  ['set', 7, (store) => store.set(A, 2n, Buffer.of(7), 0), '07'],
  ['removal', 6, (store) => store.remove(A, 2n), 'DOES_NOT_EXIST'],
])(
  'a %s that stops at any step is whole or absent, with a restart or without',
  async (_name, steps, change, after) => {
    const seen = new Set();
    for (let failing = 0; failing < steps; failing++) {
      const place = await written();
      const crashed = { folder: scratchFolder() };
      await withStore(place, async (store) => {
        await store.set(A, 1n, Buffer.of(1), 0);
        let step = 0;
        for (const name of ['writeFile', 'rename', 'unlink']) {
          jest.spyOn(fs.promises, name).mockImplementation(async (...args) => {
            if (step++ !== failing) return fs[`${name}Sync`](...args);
            fs.cpSync(place.folder, crashed.folder, { recursive: true });
            crashed.counter = new Counter(place.counter.value);
            throw new Error('I/O error');
          });
        }
        await expect(change(store)).rejects.toMatchObject({ code: 'STORAGE_FAILURE' });
        jest.restoreAllMocks();
        seen.add(await outcomeOf(store, A, 2n));
        await store.set(A, 4n, Buffer.of(4), 0);
      });
      for (const copy of [place, crashed])
        seen.add(await withStore(copy, (store) => outcomeOf(store, A, 2n)));
    }
    expect([...seen].sort()).toEqual(['02', after]);
  },
);
