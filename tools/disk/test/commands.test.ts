import { describe, expect, test } from '@jest/globals';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import {
  blankImage,
  DISK_GUID,
  overwrite,
  partition,
  partitionGuid,
  run,
} from '../../../components/media/test/images.js';
import {
  divided,
  encrypted,
  file,
  part,
  running,
  serving,
  text,
} from '../../../components/service/block-storage/test/manifests.js';
import { testWith } from '../../../components/testing/test/outside-programs.js';
import { CLIENT_A, scratchManifest, trustwire } from '../../../deployments/test/harness.js';
import { createDisk } from '../create-disk.js';
import { rekeyDisk } from '../rekey-disk.js';
import { withPartition } from '../stack.js';

const PARTITIONS = {
  data: part(1, 2048, 4095, { owner: '&a' }),
  factory: part(2, 4096, 4103, { 'read-only': true }),
};
const gptTest = testWith('sgdisk', 'sfdisk', 'fdisk');

function scratch(top, files) {
  const manifest = scratchManifest(serving(top), files);
  const cwd = path.dirname(manifest);
  return {
    manifest,
    at: (name) => path.join(cwd, name),
    command: (line, input) => trustwire(line.split(' '), { cwd, input }),
    change: (newTop) => fs.writeFileSync(manifest, JSON.stringify(serving(newTop))),
  };
}

const put = (manifest, name, words, device) =>
  withPartition(manifest, name, { device }, (volume) => volume.write(0, Buffer.from(words)));
const get = (manifest, name, length, device) =>
  withPartition(manifest, name, { device, output: '-' }, async (volume) =>
    text(await volume.read(0, length)),
  );

describe('disk create', () => {
  gptTest('makes an image that sgdisk verifies, sfdisk reads, and the manifest starts on', async () => {
    const { manifest, at, command } = scratch(
      divided(file(), PARTITIONS, { gpt: true, 'disk-guid': DISK_GUID }),
    );
    expect(await command('disk create manifest.json')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('3 MiB, 2 partitions'),
    });
    expect(run('sgdisk', ['--verify', at('disk.img')])).toContain('No problems found');
    expect(JSON.parse(run('sfdisk', ['--json', at('disk.img')])).partitiontable).toMatchObject({
      id: DISK_GUID.toUpperCase(),
      partitions: [
        { start: 2048, size: 2048, uuid: partitionGuid(1).toUpperCase(), name: CLIENT_A },
        { start: 4096, size: 8, attrs: 'GUID:60' },
      ],
    });
    await running(manifest, async ({ a }) => {
      expect(new Set(await (await a.open('data')).read(0, 8))).toEqual(new Set([0xff]));
      await expect(createDisk(manifest, undefined, {})).rejects.toThrow('--force');
      await expect(createDisk(manifest, undefined, { force: true })).rejects.toThrow('is locked');
    });
  });

  gptTest('makes a sparse 1 TiB image, and one with 4 KiB sectors and 200 entries', async () => {
    const { manifest, at, change } = scratch(divided(file(), PARTITIONS, { gpt: true }));
    await createDisk(manifest, undefined, { size: 2 ** 40 });
    expect(run('sgdisk', ['--verify', at('disk.img')])).toContain('No problems found');
    expect(fs.statSync(at('disk.img')).blocks).toBeLessThan(1000);
    expect(await get(manifest, 'data', 2)).toBe('\xff\xff');

    change(
      divided(
        file(),
        Object.fromEntries(
          Array.from({ length: 200 }, (_, index) => [`p${index}`, part(index, 20 + index, 20 + index)]),
        ),
      ),
    );
    await createDisk(manifest, undefined, { blockSize: 4096, force: true });
    expect(run('fdisk', ['-b', '4096', '-l', at('disk.img')])).toMatch(/disk.img200 +219 +219 +1 +4K/);
    expect(fs.existsSync(at('disk.img.zeros'))).toBe(false);
  });

  gptTest('refuses partitions where the tables must go, unless told to shift them', async () => {
    const { manifest, at, change } = scratch(divided(file({ 'num-blocks': 4104 }), PARTITIONS));
    await expect(createDisk(manifest, undefined, {})).rejects.toThrow(
      'need 4137 blocks, but the disk has 4104',
    );
    change(divided(undefined, { first: part(1, 0, 3) }));
    await expect(createDisk(manifest, at('new.img'), {})).rejects.toThrow('the GPT takes LBA 0 to 33');
    expect(fs.readdirSync(at('.')).toSorted()).toEqual(['manifest.json', 'root.key']);
    await createDisk(manifest, at('new.img'), { shift: true });
    expect(JSON.parse(run('sfdisk', ['--json', at('new.img')])).partitiontable.partitions).toMatchObject([
      { start: 2048, size: 4 },
    ]);
  });

  test('a table can be loaded under the encryption, where a wrong key is named as such', async () => {
    const cipher = encrypted(file({ 'num-blocks': 5000 }), { 'key-check': true });
    const { manifest, at, command } = scratch(divided(cipher, PARTITIONS, { gpt: true }));
    await createDisk(manifest, at('plain.img'), {});
    expect(
      (await command('disk import manifest.json device plain.img --device /devices/top/backend')).status,
    ).toBe(0);
    await running(manifest, async ({ a }) => expect(await a.list()).toHaveLength(2));
    expect(fs.readFileSync(at('disk.img')).includes('EFI PART')).toBe(false);
    fs.writeFileSync(at('root.key'), randomBytes(32));
    await expect(running(manifest, () => {})).rejects.toThrow('Wrong key');
  });
});

gptTest('disk inspect prints a table or JSON, and names damage', async () => {
  const image = partition(blankImage(1024 * 1024), { 2: 'start=1024, size=512, name="a\\x1b[2Jb"' });
  const table = await trustwire(['disk', 'inspect', image]);
  expect(table.stdout).toContain(`[${'.'.repeat(16)}${'#'.repeat(8)}${'.'.repeat(8)}]  1024   1535  256 KiB`);
  expect(table.stdout).toContain('a\\x1b[2Jb');
  overwrite(image, 1030, Buffer.of(9));
  const { stdout, stderr } = await trustwire(['disk', 'inspect', image, '--json']);
  const partitions = [{ guid: partitionGuid(2), name: 'a\x1b[2Jb', startLba: 1024, endLba: 1535 }];
  expect(JSON.parse(stdout)).toMatchObject({ blockSize: 512, diskGuid: DISK_GUID, partitions });
  expect(stderr).toMatch(/^warning: .*entry array at offset 1024/);
  fs.truncateSync(image, 500_000);
  expect(await trustwire(['disk', 'inspect', image])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('offset 1048064 is cut off'),
  });
});

test('disk import and extract go through the stack, whoever owns the partition', async () => {
  const data = randomBytes(1000);
  const { manifest, at, command } = scratch(divided(encrypted(file({ 'num-blocks': 4104 })), PARTITIONS), {
    in: data,
    large: Buffer.alloc(4097),
  });
  await expect(get(manifest, 'factory', 1)).rejects.toThrow('does not exist');
  expect((await command('disk import manifest.json factory in')).stdout).toBe('Wrote 1000 bytes.\n');
  expect(await command('disk import manifest.json factory large')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('nothing was written'),
  });
  const { bytes } = await command(`disk extract manifest.json ${partitionGuid(2)} -`);
  expect(bytes.equals(Buffer.concat([data, Buffer.alloc(3096, 0xff)]))).toBe(true);
  expect(fs.readFileSync(at('disk.img')).includes(data.subarray(0, 16))).toBe(false);
  await expect(withPartition(manifest, 'data', { output: at('disk.img') }, async () => {})).rejects.toThrow(
    'is the image itself',
  );
  await expect(get(manifest, 'factroy', 1)).rejects.toThrow('did you mean "factory"');
  await running(manifest, () => expect(get(manifest, 'data', 1)).rejects.toThrow('is locked'));
});

describe('disk rekey', () => {
  const NEW = { 'root-key': { file: 'new.key' } };

  test('changes key, salt, size and mode into a new image, and leaves the old one', async () => {
    const stack = (image, more) =>
      divided(
        encrypted(file({ path: image, 'num-blocks': 4104 }), { 'key-check': true, ...more }),
        PARTITIONS,
      );
    const { manifest, at, command, change } = scratch(stack('disk.img'), {
      'new.key': randomBytes(16).toString('hex'),
    });
    await put(manifest, 'factory', 'calibrated');
    const before = fs.readFileSync(at('disk.img'));
    const line =
      'disk rekey manifest.json new.img --new-key new.key --new-salt 0102 --new-mode xts --new-key-bits 128';
    expect((await command(line)).status).toBe(0);
    await expect(rekeyDisk(manifest, at('disk.img'), { newKey: at('root.key') })).rejects.toThrow('exists');
    expect(before.equals(fs.readFileSync(at('disk.img')))).toBe(true);
    change(stack('new.img'));
    await expect(get(manifest, 'factory', 1)).rejects.toThrow('Wrong key');
    change(stack('new.img', { ...NEW, salt: '0102', mode: 'xts', 'key-bits': 128 }));
    expect([await get(manifest, 'factory', 11), await get(manifest, 'data', 1)]).toEqual([
      'calibrated\xff',
      '\xff',
    ]);
  });

  test('keeps the table and the other partitions where only one is encrypted', async () => {
    const stack = (image, more) =>
      encrypted(divided(file({ path: image }), PARTITIONS, { gpt: true }), {
        partition: partitionGuid(1),
        ...more,
      });
    const { manifest, at, change } = scratch(stack('disk.img'), { 'new.key': randomBytes(32) });
    await createDisk(manifest, undefined, {});
    await put(manifest, 'data', 'secret');
    await put(manifest, 'factory', 'plain', '/devices/top/backend');
    await rekeyDisk(manifest, at('new.img'), { newKey: at('new.key') });
    change(stack('new.img', NEW));
    expect([
      await get(manifest, 'data', 6),
      await get(manifest, 'factory', 5, '/devices/top/backend'),
    ]).toEqual(['secret', 'plain']);
  });
});

test('block info, write, erase and read', async () => {
  const { manifest, command } = scratch(divided(file({ 'num-blocks': 4104 }), PARTITIONS));
  await running(manifest, async () => {
    const as = (client, line, input) => command(`block ${line} --connect unix:${client}.sock`, input);
    const [info, written, refused] = await Promise.all([
      as('a', 'info --json'),
      as('a', 'write data - --lba 1 --offset 510', 'hello'),
      as('b', `read ${partitionGuid(1)}`),
    ]);
    expect(JSON.parse(info.stdout)).toMatchObject([
      { name: 'data', blockCount: 2048, blockSize: 512 },
      { name: 'factory', readOnly: true },
    ]);
    expect(written.stdout).toBe('Wrote 5 bytes.\n');
    expect(refused).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('belongs to another client'),
    });
    await as('a', 'erase data --lba 1 --count 1');
    expect(text((await as('a', 'read data --offset 1023 --length 5')).bytes)).toBe('\xffllo\xff');
  });
});
