import { afterEach, describe, expect, jest, test } from '@jest/globals';
import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { open } from 'node:fs/promises';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { scratchFolder } from '../../testing/test/scratch.js';
import { createImage, ImageFile } from '../image/image-file.js';
import { SharedSync } from '../image/shared-sync.js';
import { blankImage, overwrite, run } from './images.js';

const LARGE = { blockSize: 512, blockCount: 2 ** 21 };
const block = (value) => Buffer.alloc(512, value);
afterEach(() => void jest.restoreAllMocks());

async function newImage(geometry) {
  const file = path.join(scratchFolder(), 'disk.img');
  await createImage(file, geometry);
  return file;
}

async function withImage(file, use, options) {
  const image = await ImageFile.open(file, options);
  return Promise.resolve(use(image)).finally(() => image.close());
}

/** The one value that fills each block of a run. */
function values(file, lba, count, options) {
  const valueOf = (bytes) => (bytes.equals(block(bytes[0])) ? bytes[0] : 'mixed');
  return withImage(
    file,
    (image) => Array.from({ length: count }, (_, index) => valueOf(image.read(lba + index, 1))),
    options,
  );
}

/** Blocks 6 to 10 are: never written, zeros, sevens, erased, never written. */
async function sparseImage() {
  const file = await newImage(LARGE);
  await withImage(file, (image) => {
    image.write(7, Buffer.concat([block(0), block(7), block(0)]));
    image.erase(9, 1);
  });
  return file;
}

test('a small new image is filled, and needs no side file', async () => {
  const file = await newImage({ blockSize: 512, blockCount: 3000 });
  expect(fs.readFileSync(file).equals(Buffer.alloc(3000 * 512, 0xff))).toBe(true);
  expect(fs.readdirSync(path.dirname(file))).toEqual(['disk.img']);
});

test('an image from another program is read as it is, holes as zeros', async () => {
  const file = blankImage(2 ** 30);
  overwrite(file, 512, block(9));
  expect(await values(file, 0, 3)).toEqual([0, 9, 0]);
  expect(fs.readdirSync(path.dirname(file))).toEqual(['disk.img']);
});

describe('a sparse image', () => {
  test('tells zeros from holes after a restart', async () => {
    const file = await sparseImage();
    expect(await values(file, 6, 5)).toEqual([0xff, 0, 7, 0xff, 0xff]);
    expect(fs.statSync(file).blocks).toBeLessThan(1000);
  });

  test('of 1 TiB takes little memory, reaches past LBA 2^32 and keeps its zeros through SIGKILL', async () => {
    const geometry = { blockSize: 128, blockCount: 2 ** 33 };
    const file = await newImage(geometry);
    const module = new URL('../../../dist/components/media/image/image-file.js', import.meta.url);
    const script = `const image = await (await import('${module}')).ImageFile.open(process.argv[1], { blockSize: 128 });
      image.write(2 ** 33 - 3, Buffer.alloc(256).fill(5, 128));
      (await import('node:fs')).writeSync(1, String(process.memoryUsage.rss()));
      process.kill(process.pid, 'SIGKILL');`;
    const child = spawnSync(process.execPath, ['--input-type=module', '-e', script, file], {
      encoding: 'utf8',
    });
    expect(child.signal).toBe('SIGKILL');
    expect(Number(child.stdout)).toBeLessThan(150e6);
    const blocks = await withImage(file, (image) => image.read(2 ** 33 - 4, 4), geometry);
    expect([0, 128, 256, 384].map((offset) => blocks[offset])).toEqual([0xff, 0, 5, 0xff]);
    expect(await withImage(file, (image) => image.read(2 ** 32 - 2, 1)[0], geometry)).toBe(0xff);
  });

  test('copied with its map reads the same, and copied alone keeps all that was written or erased', async () => {
    const [file, together, alone] = [await sparseImage(), scratchFolder(), scratchFolder()];
    run('cp', [file, `${file}.zeros`, together]);
    run('cp', [file, alone]);
    expect(await values(path.join(together, 'disk.img'), 6, 5)).toEqual([0xff, 0, 7, 0xff, 0xff]);
    expect(await values(path.join(alone, 'disk.img'), 6, 5)).toEqual([0, 0, 7, 0xff, 0]);
    run('cp', [path.join(together, 'disk.img'), path.join(together, 'disk.img.zeros'), path.dirname(file)]);
    expect(await values(file, 6, 2)).toEqual([0xff, 0]);
  });

  test.each([
    ['written to', (file) => overwrite(file, 10 * 512, block(0))],
    ['replaced', (file) => fs.renameSync(blankImage(2 ** 30), file)],
  ])('that another program has %s is read as it is, with a warning', async (_what, change) => {
    const file = await sparseImage();
    change(file);
    const onWarning = jest.fn();
    expect(await values(file, 10, 1, { onWarning })).toEqual([0]);
    expect(await values(file, 10, 1, { onWarning })).toEqual([0]);
    expect(onWarning.mock.calls).toEqual([[expect.stringContaining('Another program changed')]]);
  });

  test('keeps its holes through a huge erase', async () => {
    const file = await sparseImage();
    await withImage(file, (image) => image.erase(0, 2 ** 19 + 1));
    expect(await values(file, 7, 2)).toEqual([0xff, 0xff]);
    expect(fs.statSync(file).blocks).toBeLessThan(5000);
  });

  test('refuses a damaged map, and another block size', async () => {
    const file = await sparseImage();
    await expect(ImageFile.open(file, { blockSize: 4096 })).rejects.toThrow('set block-size to 512');
    overwrite(`${file}.zeros`, 0, Buffer.of(0));
    await expect(ImageFile.open(file)).rejects.toThrow(/header at offset 0 of .*disk.img.zeros is damaged/);
  });

  test('opens a map of version 1', async () => {
    const file = blankImage(2 ** 30);
    fs.copyFileSync(fileURLToPath(new URL('fixtures/version-1.zeros', import.meta.url)), `${file}.zeros`);
    expect(await values(file, 6, 3)).toEqual([0xff, 0, 0xff]);
  });
});

test.each([
  [
    4096,
    { blockCount: 9 },
    /ends at offset 4096, after 8 blocks of 512 bytes, but num-blocks is 9; an image is never resized/,
  ],
  [4096, { blockCount: 7 }, /never resized/],
  [4000, {}, /ends at offset 4000, inside block 7/],
  [0, { blockCount: 8 }, /is empty/],
])('an image of %i bytes is refused for %j, and left alone', async (size, wanted, message) => {
  const file = blankImage(size);
  await expect(ImageFile.open(file, wanted)).rejects.toThrow(message);
  expect(fs.statSync(file).size).toBe(size);
});

test('long runs, and an image that is cut short while in use', async () => {
  const [file, data] = [await newImage({ blockSize: 512, blockCount: 6000 }), randomBytes(5000 * 512)];
  await withImage(file, async (image) => {
    await image.write(1, data);
    expect(data.equals(await image.read(1, 5000))).toBe(true);
    expect(data.equals(fs.readFileSync(file).subarray(512, 5001 * 512))).toBe(true);
    fs.truncateSync(file, 1000);
    expect(() => image.read(1, 1)).toThrow('truncated while in use, before offset 1000');
  });
});

test('a full disk is reported, and a failed sync by every later flush', async () => {
  const file = blankImage(4096);
  const image = await ImageFile.open(file);
  const failure = (code) => Object.assign(new Error(code), { code });
  jest.spyOn(fs, 'writeSync').mockImplementationOnce(() => {
    throw failure('ENOSPC');
  });
  expect(() => image.write(2, block(1))).toThrow(/at LBA 2: the disk is full/);
  const other = await open(file);
  jest.spyOn(Object.getPrototypeOf(other), 'datasync').mockRejectedValueOnce(failure('EIO'));
  await other.close();
  await expect(image.flush()).rejects.toMatchObject({ code: 'STORAGE_FAILURE' });
  await expect(image.close()).rejects.toThrow('recent writes may be lost');
});

test('concurrent flushes share a sync, but never one that began before their writes', async () => {
  const ends = [];
  const sync = new SharedSync(() => new Promise((resolve) => ends.push(resolve)));
  const settled = [];
  const flush = (name) => void Promise.resolve(sync.flush()).then(() => settled.push(name));
  const pause = () => new Promise((resolve) => setImmediate(resolve));
  sync.changed();
  ['a', 'b'].forEach(flush);
  await pause();
  flush('c');
  sync.changed();
  ['d', 'e'].forEach(flush);
  ends[0]();
  await pause();
  expect(settled.toSorted()).toEqual(['a', 'b', 'c']);
  ends[1]();
  await pause();
  flush('f');
  await pause();
  expect([settled.length, ends.length]).toEqual([6, 2]);
});
