import { describe, expect, test } from '@jest/globals';
import fs from 'node:fs';
import path from 'node:path';
import { loadManifest } from '../../../../deployments/runtime/load-manifest.js';
import { CLIENT_A, CLIENT_B, scratchManifest } from '../../../../deployments/test/harness.js';
import {
  blankImage,
  DISK_GUID,
  overwrite,
  partition,
  partitionGuid,
  run,
} from '../../../media/test/images.js';
import { testWith } from '../../../testing/test/outside-programs.js';
import { divided, encrypted, file, part, ram, running, serving, text } from './manifests.js';

const check = (top, options) => loadManifest(scratchManifest(serving(top, options)));
const names = async (client) => (await client.list()).map(({ name }) => name);

describe('check', () => {
  test.each([
    [
      divided(ram(), { a: part(1, 0, 10), b: part(2, 10, 20) }),
      /partitions\/b: partition "b" \(LBA 10 to 20\) overlaps partition "a"/,
    ],
    [
      divided(ram(), { a: part(1, 0, 99), b: part(2, 5, 6), c: part(3, 50, 51) }),
      /partition "c" .* overlaps partition "a"/,
    ],
    [
      divided(encrypted(ram()), { a: part(1, 0, 128) }),
      /partitions\/a: end-lba 128 is out of range, as the last LBA of the device is 127/,
    ],
    [
      divided(divided(ram(), { a: part(1, 0, 9) }), { b: part(2, 0, 10) }, { partition: partitionGuid(1) }),
      /end-lba 10 is out of range/,
    ],
    [divided(ram(), { a: part(1, 9, 8) }), /end-lba 8 is before start-lba 9/],
    [
      divided(ram(), { a: part(1, 0, 0), b: part(1, 1, 1, { guid: partitionGuid(1).toUpperCase() }) }),
      /partitions\/b: duplicate GUID/,
    ],
    [divided(ram(), { a: part(1, 0, 0) }, { 'disk-guid': partitionGuid(1) }), /duplicate GUID .* disk-guid/],
    [divided(ram(), { a: part(1, 0) }), /needs both start-lba and end-lba/],
    [divided(ram(), { a: part(1, 0, 1, { ownr: '&a' }) }), /did you mean "owner"/],
    [encrypted(ram({ 'block-size': 100 })), /multiple of 16/],
    [encrypted(ram(), { mode: 'xts', 'key-bits': 192 }), /no 192-bit form/],
    [encrypted(ram(), { 'key-bits': 512 }), /128, 192 or 256/],
    [encrypted(ram(), { 'root-key-id': 1 }), /add "crypto"/],
    [file(), /disk.img does not exist/],
  ])('refuses %#', async (top, problem) => {
    await expect(check(top)).rejects.toThrow(problem);
  });

  test('refuses two nodes that would write the same blocks', async () => {
    const image = file({ 'num-blocks': 8 });
    await expect(check(image, { devices: { twin: image } })).rejects.toThrow(
      '/devices/twin uses this image too',
    );
    const devices = { ram: ram(), twin: divided('&ram', { a: part(1, 0, 9) }) };
    await expect(check(divided('&ram', { b: part(2, 9, 19) }), { devices })).rejects.toThrow(
      /"b" .* overlaps .*"a" of \/devices\/twin/,
    );
    await check(divided('&ram', { b: part(2, 10, 19) }), { devices });
  });

  test('a node with no backend is a note, and cannot start', async () => {
    const top = divided(undefined, {
      a: part(1, '0x4', '262147', { attr: 0, owner: CLIENT_A.toUpperCase() }),
    });
    expect((await check(top)).notes).toEqual([expect.stringContaining('no backend')]);
    await expect(running(serving(top), () => {})).rejects.toThrow(/\/devices\/top: This node has no backend/);
  });
});

describe('a GPT', () => {
  const gptTest = testWith('sgdisk', 'fdisk');
  const OTHER_TYPE = '8a7a84a0-8387-40f6-ab41-a8b9a5a60d23';
  let made;
  function withGpt(partitions = {}, more = {}) {
    if (!made) {
      made = blankImage(1024 * 1024);
      const entry = (number, start, ...rest) => [
        '-n',
        `${number}:${start}:+50`,
        '-u',
        `${number}:${partitionGuid(number)}`,
        ...rest,
      ];
      run('sgdisk', [
        ...['-a', '1', '-U', DISK_GUID],
        ...entry(1, 100, '-c', `1:${CLIENT_A.toUpperCase()}`),
        ...entry(3, 200, '-A', '3:set:60'),
        ...entry(7, 300, '-c', '7:boot', '-t', `7:${OTHER_TYPE}`),
        made,
      ]);
      overwrite(made, 200 * 512, Buffer.from('factory'));
    }
    return scratchManifest(serving(divided(file(), partitions, { gpt: true, ...more })), {
      'disk.img': fs.readFileSync(made),
    });
  }

  gptTest('gives owners by name, and bit 60 makes a partition read-only', async () => {
    const manifest = withGpt();
    expect((await loadManifest(manifest)).notes).toEqual([
      expect.stringMatching(/"boot" has no owner.* nobody can open it/),
    ]);
    await running(manifest, async ({ a, b, folder }) => {
      expect([await names(a), await names(b)]).toEqual([[CLIENT_A.toUpperCase(), ''], ['']]);
      expect(await b.info(partitionGuid(1))).toMatchObject({
        blockCount: 50,
        blockSize: 512,
        parentGuid: DISK_GUID,
      });
      await expect(b.open(partitionGuid(1))).rejects.toMatchObject({ code: 'NOT_PERMITTED' });
      await expect(a.open(partitionGuid(7))).rejects.toThrow('has no owner yet');
      const factory = await b.openVolume(partitionGuid(3));
      expect(text(await factory.read(0, 8))).toBe('factory\0');
      await expect(factory.erase()).rejects.toMatchObject({ code: 'NOT_PERMITTED' });
      await (await a.openVolume(partitionGuid(1))).write(49 * 512, Buffer.from('last'));
      expect(text(fs.readFileSync(path.join(folder, 'disk.img')).subarray(149 * 512, 149 * 512 + 4))).toBe(
        'last',
      );
      expect(text(await (await b.openVolume('5cb130b7-a138-4d08-b0be-c2d4eff57870')).read(512, 8))).toBe(
        'EFI PART',
      );
    });
    expect(run('sgdisk', ['--verify', path.join(path.dirname(manifest), 'disk.img')])).toContain(
      'No problems found',
    );
  });

  gptTest('merges with listed partitions, and is filtered by type', async () => {
    const listed = {
      kernel: { guid: partitionGuid(7), owner: CLIENT_B },
      factory: { guid: partitionGuid(3) },
      extra: part(9, 400, 409),
    };
    await running(withGpt(listed, { 'type-guids': OTHER_TYPE }), async ({ a, b }) => {
      expect([await names(a), await names(b)]).toEqual([
        ['factory', 'extra'],
        ['kernel', 'factory', 'extra'],
      ]);
      expect((await a.info('factory')).readOnly).toBe(true);
      await expect(a.info(partitionGuid(1))).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    });
  });

  gptTest.each([
    [{ x: part(9, 149, 160) }, { 'type-guids': OTHER_TYPE }, /partitions\/x: .* overlaps GPT partition/],
    [{ x: part(9, 33, 40) }, {}, /overlaps the primary GPT/],
    [{ x: part(9, 2000, 2015) }, {}, /the backup GPT .* overlaps partition "x"/],
    [{ x: part(1, 100, 150) }, {}, /the GPT puts this partition at LBA 100 to 149/],
    [{ x: { guid: partitionGuid(9) } }, {}, /the GPT has no partition/],
    [{}, { 'disk-guid': partitionGuid(9) }, /but the GPT is that of disk/],
  ])('is checked against the manifest (%#)', async (listed, more, problem) => {
    await expect(loadManifest(withGpt(listed, more))).rejects.toThrow(problem);
  });

  gptTest('with one damaged copy starts with a warning, and is left as it is', async () => {
    const manifest = withGpt();
    const image = path.join(path.dirname(manifest), 'disk.img');
    overwrite(image, 512, Buffer.alloc(512));
    const before = fs.readFileSync(image);
    await running(manifest, async ({ a, logs }) => {
      expect(await a.list()).toHaveLength(2);
      expect(logs).toContainEqual(
        expect.objectContaining({ level: 'warn', message: expect.stringContaining('backup table is used') }),
      );
    });
    expect(before.equals(fs.readFileSync(image))).toBe(true);
  });

  gptTest.each([
    [undefined, { blockSize: 4096, blockCount: 8 }],
    [512, { blockSize: 512, blockCount: 64 }],
  ])('with 4 KiB sectors, and block-size %s', async (blockSize, expected) => {
    const image = partition(blankImage(1024 * 1024), { 1: 'start=64, size=8' }, { sectorSize: 4096 });
    overwrite(image, 64 * 4096, Buffer.from('here'));
    await running(
      serving(divided(file({ path: image, 'block-size': blockSize }), {}, { gpt: true })),
      async ({ a }) => {
        const volume = await a.openVolume(partitionGuid(1));
        expect(volume.partition).toMatchObject(expected);
        expect(text(await volume.read(0, 4))).toBe('here');
      },
    );
  });

  gptTest('on a sparse 3 TiB image has a partition past LBA 2^32', async () => {
    const image = blankImage(3 * 2 ** 40);
    run('sgdisk', ['-n', `1:${2 ** 32 + 2048}:+8`, '-u', `1:${partitionGuid(1)}`, image]);
    await running(serving(divided(file({ path: image }), {}, { gpt: true })), async ({ a }) => {
      await (await a.openVolume(partitionGuid(1))).write(512, Buffer.from('far'));
    });
    expect(run('dd', [`if=${image}`, `skip=${2 ** 32 + 2049}`, 'count=1']).slice(0, 4)).toBe('far\0');
  });
});
