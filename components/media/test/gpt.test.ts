import { expect } from '@jest/globals';
import fc from 'fast-check';
import fs from 'node:fs';
import { crc32 } from 'node:zlib';
import { testWith } from '../../testing/test/outside-programs.js';
import { readGpt } from '../gpt/read-gpt.js';
import { blankImage, DISK_GUID, partition, partitionGuid } from './images.js';

const test = testWith('sfdisk', 'fdisk');
const SIZE = 1024 * 1024;
const read = (bytes) =>
  readGpt(
    { size: bytes.length, read: async (offset, length) => bytes.subarray(offset, offset + length) },
    'disk.img',
  );
const rows = (gpt) =>
  gpt.entries.map(({ number, guid, name, startLba, endLba }) => [number, guid, name, startLba, endLba]);
const ROWS = [
  [1, partitionGuid(1), 'böot', 300, 399],
  [4, partitionGuid(4), '', 500, 500],
];

let made;
function sound() {
  made ??= fs.readFileSync(
    partition(blankImage(SIZE), {
      1: 'start=300, size=100, name="böot", attrs="GUID:60"',
      4: 'start=500, size=1',
    }),
  );
  return Buffer.from(made);
}

function damaged(...offsets) {
  const bytes = sound();
  for (const offset of offsets) bytes[offset] ^= 1;
  return bytes;
}

/** Edits the primary table and gives it good CRCs again. */
function edited(edit) {
  const bytes = sound();
  edit(bytes);
  bytes.writeUInt32LE(crc32(bytes.subarray(1024, 1024 + 16384)), 512 + 88);
  bytes.writeUInt32LE(0, 512 + 16);
  bytes.writeUInt32LE(crc32(bytes.subarray(512, 512 + 92)), 512 + 16);
  return bytes;
}

test('skips empty entries between used ones, and keeps both ends of a partition', async () => {
  const gpt = await read(sound());
  expect(rows(gpt)).toEqual(ROWS);
  expect(gpt).toMatchObject({ sectorSize: 512, diskGuid: DISK_GUID, warnings: [] });
  expect(gpt.entries[0]).toMatchObject({
    attributes: 1n << 60n,
    type: '0fc63daf-8483-4772-8e79-3d69d8477de4',
  });
});

test('detects 4 KiB sectors, from the backup too', async () => {
  const bytes = fs.readFileSync(partition(blankImage(SIZE), { 2: 'start=64, size=8' }, { sectorSize: 4096 }));
  const expected = { sectorSize: 4096, entries: [{ number: 2, startLba: 64, endLba: 71 }] };
  expect(await read(bytes)).toMatchObject({ ...expected, warnings: [] });
  expect(await read(bytes.fill(0, 0, 8192))).toMatchObject({
    ...expected,
    warnings: [expect.stringContaining('offset 4096')],
  });
});

test.each([5, 1000])('reads a table of %i entries', async (entries) => {
  const bytes = fs.readFileSync(partition(blankImage(SIZE), { [entries]: 'start=400, size=8' }, { entries }));
  expect(await read(bytes)).toMatchObject({ entries: [{ number: entries, startLba: 400 }], warnings: [] });
});

test.each([
  [512, 'primary GPT header at offset 512 has no signature, so the backup'],
  [512 + 40, 'primary GPT header at offset 512 fails its CRC, so the backup'],
  [1024 + 32, 'primary GPT entry array at offset 1024 fails its CRC, so the backup'],
  [SIZE - 500, `backup GPT header at offset ${SIZE - 512}`],
  [SIZE - 1000, `backup GPT entry array at offset ${SIZE - 33 * 512} fails its CRC, so the primary`],
])('damage at offset %i is a warning', async (offset, warning) => {
  const gpt = await read(damaged(offset));
  expect(rows(gpt)).toEqual(ROWS);
  expect(gpt.warnings).toEqual([expect.stringContaining(warning)]);
});

test('finds the backup of an image that has grown', async () => {
  expect(rows(await read(Buffer.concat([damaged(1030), Buffer.alloc(4096)])))).toEqual(ROWS);
});

test.each([
  [
    () => damaged(1030, SIZE - 470),
    /entry array at offset 1024 fails its CRC, and the backup GPT header at offset 1048064 fails its CRC/,
  ],
  [() => Buffer.alloc(SIZE), /no GPT header at offset 512 or 4096/],
  [() => sound().subarray(0, 600), /header at offset 512 is cut off/],
  [
    () => sound().subarray(0, 5120),
    /entry array at offset 1024 is cut off by the end of the disk at offset 5120/,
  ],
  [
    () => sound().subarray(0, 450 * 512),
    /entry 4 at offset 1408 .* offset 230400, so the image is truncated/,
  ],
  [() => sound().subarray(0, 600 * 512), /last usable LBA, 2014, .* truncated/],
  [
    () => edited((bytes) => bytes.writeUInt32LE(399, 1408 + 32)),
    /entry 4 at offset 1408 .* overlaps GPT entry 1/,
  ],
  [() => edited((bytes) => bytes.writeUInt32LE(501, 1408 + 32)), /entry 4 .* ends before it starts/],
  [() => edited((bytes) => bytes.writeUInt32LE(1, 1408 + 44)), /entry 4 .* leaves the usable LBAs/],
  [
    () => edited((bytes) => bytes.copy(bytes, 1408 + 16, 1024 + 16, 1024 + 32)),
    /entry 4 .* same GUID as entry 1/,
  ],
  [
    () => edited((bytes) => bytes.fill(0xff, 512 + 80, 512 + 84).fill(0, SIZE - 512)),
    /larger than the limit of 16 MiB/,
  ],
])('an unusable table is an error that names the place (%#)', async (image, message) => {
  await expect(read(image())).rejects.toThrow(message);
});

test('any damage gives the right partitions or an error with an offset', async () => {
  const offset = fc.oneof(
    ...[512, 1024, SIZE - 512, SIZE - 33 * 512].map((start) => fc.integer({ min: start, max: start + 127 })),
  );
  const property = fc.asyncProperty(fc.array(offset, { maxLength: 3 }), (offsets) =>
    read(damaged(...offsets)).then(
      (gpt) => void expect(rows(gpt)).toEqual(ROWS),
      (error) => void expect(`${error.name}: ${error.message}`).toMatch(/^TrustwireError: .*offset \d+/),
    ),
  );
  await fc.assert(property, { seed: 1, numRuns: 150 });
});
