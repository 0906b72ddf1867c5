import { expect, test } from '@jest/globals';
import { crc32 } from 'node:zlib';
import { StorageFlag } from '../secure-store.js';
import { cbcCipher, Counter, mount, openParts, outcomeOf, OWNERS, SimulatedFlash } from './flash-rig.mjs';

const [A] = OWNERS;
const PAGE = 256;
const SEGMENT = 16 * PAGE;
const GEOMETRY = { blockSize: PAGE, blockCount: 512 };
const TEXTS = ['first object', 'second object', 'third object'];
const hex = (text) => Buffer.from(text).toString('hex');
const outcomes = (store, count) =>
  Promise.all(Array.from({ length: count }, (_, index) => outcomeOf(store, A, BigInt(index + 1))));

/** Three readable objects, each written after an older version and each in a frame of its own. */
async function written(options = {}) {
  const flash = new SimulatedFlash(GEOMETRY);
  const store = await mount(flash, options);
  for (const texts of [TEXTS.map(() => 'older'), TEXTS]) {
    for (const [index, text] of texts.entries()) {
      await store.set(A, BigInt(index + 1), Buffer.from(text), StorageFlag.NO_CONFIDENTIALITY);
    }
  }
  return { flash, store };
}

/** Zeroes every page of the frames that hold `text`. */
function destroyFrame(image, text) {
  const page = image.indexOf(text) - (image.indexOf(text) % PAGE);
  const start = page - image.readUInt16LE(page + 16) * PAGE;
  return image.fill(0, start, start + image.readUInt16LE(page + 14) * PAGE);
}

test.each([
  ['plain, stopped', false, true],
  ['plain, killed', false, false],
  ['under CBC, killed', true, false],
])('a flipped byte anywhere still gives the newest data (%s)', async (_name, isEncrypted, isStopped) => {
  const options = { cipher: isEncrypted ? cbcCipher(1) : undefined };
  const { flash, store } = await written(options);
  await store.set(A, 4n, Buffer.from('removed'), 0);
  await Promise.all([store.remove(A, 4n), store.set(A, 5n, Buffer.alloc(700, 5), 0)]);
  if (isStopped) await store.close();
  const used = flash.image().findLastIndex((byte) => byte !== 0xff) + PAGE;
  const seen = new Set();
  // 31 is prime to the page size, so every offset within a page gets its turn.
  for (let offset = 0; offset < used; offset += 31) {
    if (offset > 3 * PAGE && offset < SEGMENT - PAGE) continue;
    flash.flip(offset, 1 << (offset % 8));
    seen.add((await outcomes(await mount(flash, { ...options, mode: 'inspect' }), 5)).join());
    flash.flip(offset, 1 << (offset % 8));
  }
  expect([...seen]).toEqual([[...TEXTS.map(hex), 'DOES_NOT_EXIST', '05'.repeat(700)].join()]);
});

test.each([1, 2])(
  'object %i + 1, with its whole frame destroyed, is DATA_CORRUPT and costs no other',
  async (index) => {
    const counter = new Counter();
    const { flash, store } = await written({ counter });
    await store.close();
    const damaged = new SimulatedFlash({ ...GEOMETRY, image: destroyFrame(flash.image(), TEXTS[index]) });
    const expected = TEXTS.map(hex).with(index, 'DATA_CORRUPT');
    let reopened = await mount(damaged, { counter });
    expect(await outcomes(reopened, 3)).toEqual(expected);

    // The mark outlives garbage collection.
    while (damaged.wear[0] < 2) await reopened.set(A, 9n, Buffer.alloc(9000), 0);
    reopened = await mount(damaged, { counter });
    expect(await outcomes(reopened, 3)).toEqual(expected);
    await reopened.set(A, BigInt(index + 1), Buffer.from(TEXTS[index]), 0);
    expect(await outcomes(await mount(damaged, { counter }), 3)).toEqual(TEXTS.map(hex));
  },
);

test('damage beyond parity costs only the objects that it touches, which can be removed even if write-once', async () => {
  const flash = new SimulatedFlash(GEOMETRY);
  const store = await mount(flash);
  const flags = StorageFlag.NO_CONFIDENTIALITY | StorageFlag.WRITE_ONCE;
  await Promise.all(
    [Buffer.from('a'), Buffer.alloc(900, 'large'), Buffer.from('c')].map((data, index) =>
      store.set(A, BigInt(index + 1), data, flags),
    ),
  );
  await store.close();
  const at = flash.image().indexOf('largelarge');
  flash.flip(at);
  flash.flip(at + 2 * PAGE);
  const reopened = await mount(flash);
  expect(await outcomes(reopened, 3)).toEqual([hex('a'), 'DATA_CORRUPT', hex('c')]);
  await reopened.remove(A, 2n);
  expect(await reopened.list(A)).toEqual([1n, 3n]);
});

test('where it is unknown what was lost the store is refused, until it is repaired', async () => {
  const { flash, store } = await written();
  await store.close();
  const image = destroyFrame(destroyFrame(flash.image(), TEXTS[0]), TEXTS[1]);
  const damaged = new SimulatedFlash({ ...GEOMETRY, image });
  await expect(mount(damaged)).rejects.toMatchObject({
    code: 'DATA_CORRUPT',
    message: expect.stringContaining('store repair'),
  });
  expect(damaged.image().equals(image)).toBe(true);
  await (await mount(damaged, { mode: 'repair' })).close();
  expect(await outcomes(await mount(damaged), 3)).toEqual([hex('older'), 'DATA_CORRUPT', hex(TEXTS[2])]);
  expect((await openParts(damaged, { mode: 'inspect' })).records.health().problems).toEqual([]);
});

test.each([
  ['root key', () => ({ cipher: cbcCipher(2) }), 'DATA_CORRUPT'],
  ['HUK', () => ({ huk: 2 }), 'INVALID_SIGNATURE'],
  ['sealing setting', () => ({ sealing: 'none' }), 'INVALID_SIGNATURE'],
  ['program unit', () => ({ programUnit: 2048 }), 'DATA_CORRUPT'],
])(
  'a wrong %s is an error that changes nothing, even on a store with no objects',
  async (_name, wrong, code) => {
    const flash = new SimulatedFlash(GEOMETRY);
    const cipher = cbcCipher(1);
    const store = await mount(flash, { cipher });
    await store.set(A, 1n, Buffer.of(1), 0);
    await store.remove(A, 1n);
    await store.close();
    const before = flash.image();
    await expect(mount(flash, { cipher, ...wrong() })).rejects.toMatchObject({ code });
    expect(flash.image().equals(before)).toBe(true);
  },
);

test.each(['serve', 'repair'])('a blank store stays blank until its first write (%s)', async (mode) => {
  const flash = new SimulatedFlash(GEOMETRY);
  await (await mount(flash, { counter: new Counter(), mode })).close();
  expect(flash.counts).toMatchObject({ write: 0, erase: 0 });
});

test('a partition of zeros is blank, and one that holds anything else is not', async () => {
  const image = Buffer.alloc(PAGE * GEOMETRY.blockCount);
  await (await mount(new SimulatedFlash({ ...GEOMETRY, image }))).set(A, 1n, Buffer.of(1), 0);
  image[5000] = 1;
  await expect(mount(new SimulatedFlash({ ...GEOMETRY, image }))).rejects.toMatchObject({
    code: 'DATA_CORRUPT',
  });
});

test('a store opens on a partition that grew, and is refused on one that shrank', async () => {
  const { flash } = await written();
  const grown = new SimulatedFlash({ blockSize: PAGE, blockCount: 4096, image: flash.image() });
  expect(await outcomes(await mount(grown), 3)).toEqual(TEXTS.map(hex));
  const shrunk = new SimulatedFlash({
    blockSize: PAGE,
    blockCount: 256,
    image: flash.image().subarray(0, 256 * PAGE),
  });
  await expect(mount(shrunk)).rejects.toThrow('partition that was larger');
});

test('a later format version is refused as such', async () => {
  const image = (await written()).flash.image();
  image[3] = 2;
  image.writeUInt32LE(crc32(image.subarray(8, PAGE), image.readUInt32LE(0)), 4);
  await expect(mount(new SimulatedFlash({ ...GEOMETRY, image }))).rejects.toMatchObject({
    code: 'NOT_SUPPORTED',
  });
});
