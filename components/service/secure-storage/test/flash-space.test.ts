import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { randomBytes } from 'node:crypto';
import { Counter, mount, outcomeOf, OWNERS, SimulatedFlash } from './flash-rig.mjs';

const [A] = OWNERS;
const REFERENCE = { blockSize: 512, blockCount: 4096 };
const SMALL = { blockSize: 512, blockCount: 128, eraseSize: 4096 };
const uids = (count, from = 1) => Array.from({ length: count }, (_, index) => BigInt(from + index));

/** Sets objects `atOnce` at a time until the store is full, and says how many fitted. */
async function fill(store, size, atOnce) {
  for (let count = 0; ;) {
    const sets = uids(atOnce, count + 1).map((uid) => store.set(A, uid, Buffer.alloc(size, Number(uid)), 0));
    const results = await Promise.allSettled(sets);
    count += results.filter(({ status }) => status === 'fulfilled').length;
    const refused = results.find(({ status }) => status === 'rejected');
    if (!refused) continue;
    expect(refused.reason.code).toBe('INSUFFICIENT_STORAGE');
    return count;
  }
}

test('a 2 MiB partition holds over 11,000 small objects, or one of 1.4 MiB', async () => {
  expect(await fill(await mount(new SimulatedFlash(REFERENCE)), 32, 500)).toBeGreaterThan(11_000);
  const flash = new SimulatedFlash(REFERENCE);
  const large = randomBytes(1.4 * 2 ** 20);
  await (await mount(flash)).set(A, 1n, large, 0);
  expect(large.equals(await (await mount(flash)).get(A, 1n))).toBe(true);
});

test('a full store keeps everything over two restarts, replaces and removes, and holds as much again', async () => {
  const flash = new SimulatedFlash(SMALL);
  const options = { counter: new Counter(), eraseSize: SMALL.eraseSize };
  const count = await fill(await mount(flash, options), 100, 1);
  await (await mount(flash, options)).close();
  const store = await mount(flash, options);
  for (const uid of uids(count)) {
    expect(await outcomeOf(store, A, uid)).toBe(Buffer.alloc(100, Number(uid)).toString('hex'));
  }
  for (const uid of uids(20)) await store.set(A, uid, Buffer.alloc(100), 0);
  await store.remove(A, 1n);
  await Promise.all(uids(count - 1, 2).map((uid) => store.remove(A, uid)));
  expect(await fill(store, 100, 7)).toBe(count);
  expect(flash.abuses).toEqual([]);
});

test('space that create reserved can be filled once the store is full', async () => {
  const store = await mount(new SimulatedFlash(SMALL), SMALL);
  await store.create(OWNERS[1], 1n, 800, 0);
  await fill(store, 10, 16);
  await store.setExtended(OWNERS[1], 1n, 0, Buffer.alloc(800, 1));
  expect(await store.info(OWNERS[1], 1n)).toEqual({ capacity: 800, size: 800, flags: 0 });
});

test('on any geometry, a write is refused only for its size, and removing always works', async () => {
  const geometry = fc.record({
    blockSize: fc.constantFrom(64, 256, 520, 1024),
    pages: fc.integer({ min: 72, max: 300 }),
  });
  const sizes = fc.array(fc.oneof(fc.nat(4), fc.nat(400), fc.nat(5000)), { minLength: 1, maxLength: 6 });
  const property = fc.asyncProperty(geometry, sizes, async ({ blockSize, pages }, pattern) => {
    const flash = new SimulatedFlash({ blockSize, blockCount: pages * Math.ceil(256 / blockSize) });
    const store = await mount(flash, { counter: new Counter() });
    const refusals = new Set();
    const set = (uid) =>
      store
        .set(A, uid, Buffer.alloc(pattern[Number(uid) % pattern.length]), 0)
        .catch((error) => refusals.add(error.message.slice(0, 21)));
    for (let from = 1; refusals.size === 0; from += 24) await Promise.all(uids(24, from).map(set));
    const stored = await store.list(A);
    for (const uid of stored.slice(-8)) await set(uid);
    for (const uid of stored.slice(-4)) await store.remove(A, uid);
    await Promise.all(stored.slice(0, -4).map((uid) => store.remove(A, uid)));
    expect([[...refusals], flash.abuses]).toEqual([['The store is too full'], []]);
  });
  await fc.assert(property, { seed: 4, numRuns: 20 });
});

test('one hot object wears every sector alike, those under cold objects too', async () => {
  const flash = new SimulatedFlash(SMALL);
  const store = await mount(flash, SMALL);
  await store.set(A, 1n, Buffer.alloc(15_000), 0);
  for (let round = 0; round < 300; round++) await store.set(A, 2n, Buffer.of(round), 0);
  expect(Math.min(...flash.wear)).toBeGreaterThan(4);
  expect(Math.max(...flash.wear) - Math.min(...flash.wear)).toBeLessThanOrEqual(1);
});

test('64 concurrent sets share one flush and one counter update', async () => {
  const [flash, counter] = [new SimulatedFlash(REFERENCE), new Counter()];
  const store = await mount(flash, { counter });
  await store.set(A, 1n, Buffer.of(1), 0);
  const [flushes, advances] = [flash.counts.flush, counter.advances];
  await Promise.all(uids(64).map((uid) => store.set(A, uid, Buffer.alloc(100), 0)));
  expect([flash.counts.flush - flushes, counter.advances - advances]).toEqual([1, 1]);
});

test('a clean restart writes nothing', async () => {
  const [flash, counter] = [new SimulatedFlash(SMALL), new Counter()];
  const store = await mount(flash, { counter, ...SMALL });
  await store.set(A, 1n, Buffer.of(1), 0);
  await store.close();
  const { write } = flash.counts;
  await (await mount(flash, { counter, ...SMALL })).close();
  expect(flash.counts.write).toBe(write);
});

test('a partition that is too small is refused, with the size that it needs', async () => {
  const error = await mount(new SimulatedFlash({ blockSize: 512, blockCount: 8 })).catch((caught) => caught);
  const blockCount = Number(/at least (\d+)/.exec(error.message)[1]);
  const store = await mount(new SimulatedFlash({ blockSize: 512, blockCount }), { counter: new Counter() });
  await store.set(A, 1n, Buffer.alloc(100), 0);
});
