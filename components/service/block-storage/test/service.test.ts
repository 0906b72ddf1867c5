import { describe, expect, test } from '@jest/globals';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { connect } from '../../../../deployments/api/index.js';
import { Session } from '../../../../deployments/api/session.js';
import { scratchManifest } from '../../../../deployments/test/harness.js';
import { OpenMode, semihostingProtocol } from '../../../../protocols/service/semihosting/generated/index.js';
import { openFvbDevice } from '../backend/fvb/fvb-device.js';
import { divided, encrypted, file, part, ram, running, serving, text } from './manifests.js';

const mock = (more) => ram({ compatible: 'trustwire,mock-block-store', ...more });
const write = (manifest, words) =>
  running(manifest, async ({ a }) => (await a.openVolume()).write(0, Buffer.from(words)));
const read = (manifest, length) =>
  running(manifest, async ({ a }) => text(await (await a.openVolume()).read(0, length)));
const beside = (manifest, name) => path.join(path.dirname(manifest), name);

function edit(manifest, change) {
  const tree = JSON.parse(fs.readFileSync(manifest, 'utf8'));
  change(tree.devices.top);
  fs.writeFileSync(manifest, JSON.stringify(tree));
}

async function restart({ runtime }, name) {
  const [, supervisor] = [...runtime.supervisors].find(([service]) => service.name === name);
  await supervisor.suspend();
  await supervisor.start();
}

test('a connection has at most 256 handles, and closing it flushes them', () =>
  running(serving(mock()), async ({ deployment, b }) => {
    const { runtime } = deployment;
    const device = await runtime.instanceOf(runtime.manifest.nodes.get('/devices/top'));
    const session = deployment.connect('a');
    const opened = await Promise.allSettled(Array.from({ length: 300 }, () => session.blockStorage.open()));
    expect(opened.filter(({ value }) => value)).toHaveLength(256);
    expect(opened.at(-1).reason.message).toContain('limit of 256 open partitions');
    await b.open();
    await opened[0].value.write(0, Buffer.alloc(512));
    device.calls.length = 0;
    await session.close();
    while (device.calls.length < 256) await sleep(5);
    expect(device.calls.filter(({ operation }) => operation === 'flush')).toHaveLength(256);
  }));

test('a run past the 16 MiB limit of a body is split', () =>
  running(serving(ram({ 'num-blocks': 40_000 })), async ({ deployment }) => {
    const session = await connect(deployment.addresses.a);
    const [partition, data] = [await session.blockStorage.open(), randomBytes(35_000 * 512)];
    await partition.write(3, data);
    expect(data.equals(await partition.read(3, 35_000))).toBe(true);
    await session.close();
  }));

test("a device's failures reach the client", () =>
  running(
    serving(
      mock({
        failures: [
          { operation: 'write', lba: 5, after: 1, times: 1, status: 'insufficient_storage' },
          { operation: 'flush', times: 1 },
        ],
      }),
    ),
    async ({ a }) => {
      const partition = await a.open();
      const outcomes = [];
      for (const lba of [5, 6, 4, 5])
        outcomes.push(await partition.write(lba, Buffer.alloc(1024)).catch((error) => error.code));
      expect(outcomes).toEqual([undefined, undefined, 'INSUFFICIENT_STORAGE', undefined]);
      await expect(partition.close()).rejects.toMatchObject({ code: 'STORAGE_FAILURE' });
    },
  ));

test('a failed flush is told to every handle that had unflushed writes, and to no other', () => {
  const device = mock({ failures: { operation: 'flush', times: 1 } });
  return running(serving(divided(device, { one: part(1, 0, 0), two: part(2, 1, 1) })), async ({ a, b }) => {
    const [first, writer, reader] = [await a.open('one'), await b.open('two'), await b.open('two')];
    await writer.write(0, Buffer.alloc(512));
    await expect(first.flush()).rejects.toMatchObject({ code: 'STORAGE_FAILURE' });
    await reader.flush();
    await expect(writer.flush()).rejects.toMatchObject({ code: 'STORAGE_FAILURE' });
    await writer.flush();
  });
});

test('a wrong root key stops the secure store above it, and reformats nothing', async () => {
  const manifest = scratchManifest();
  const storage = (work) =>
    running(manifest, ({ deployment }) => work(deployment.connect('a').internalTrustedStorage));
  await storage((its) => its.set(1n, Buffer.from('kept')));
  const [key, image] = ['root.key', 'state/flash.img'].map((name) => fs.readFileSync(beside(manifest, name)));
  fs.writeFileSync(beside(manifest, 'root.key'), randomBytes(32));
  await expect(storage((its) => its.set(1n, Buffer.from('lost')))).rejects.toThrow(/key/);
  expect(image.equals(fs.readFileSync(beside(manifest, 'state/flash.img')))).toBe(true);
  fs.writeFileSync(beside(manifest, 'root.key'), key);
  expect(text(await storage((its) => its.get(1n)))).toBe('kept');
});

describe.each([
  ['block-storage', file({ 'num-blocks': 16 }), {}],
  [
    'host',
    { compatible: 'trustwire,semihosting-block-store', host: '&host', file: 'disk.img', 'num-blocks': 16 },
    { host: { compatible: 'trustwire,semihosting-host', folder: '.' } },
  ],
])('when %s restarts', (name, top, services) => {
  test('a partition carries on, and one flush tells of writes that may be lost', () =>
    running(serving(top, { services }), async ({ a, deployment }) => {
      const volume = await a.openVolume();
      await volume.write(0, Buffer.from('kept'));
      await volume.flush();
      await restart(deployment, name);
      expect((await Promise.all([volume.read(0, 2), volume.read(2, 2)])).map(text)).toEqual(['ke', 'pt']);
      await volume.flush();

      await volume.write(512, Buffer.alloc(512));
      await restart(deployment, name);
      await volume.write(0, Buffer.from('more'));
      await expect(volume.flush()).rejects.toThrow('restarted, so writes since the last flush may be lost');
      await volume.close();
    }));
});

test('two deployments cannot open one image', () =>
  running(serving(file({ 'num-blocks': 16 })), async ({ folder }) => {
    await expect(running(serving(file({ path: path.join(folder, 'disk.img') })), () => {})).rejects.toThrow(
      /disk.img is locked/,
    );
  }));

test('a read-only image is never changed', async () => {
  const manifest = scratchManifest(serving(divided(file({ 'read-only': true }), { one: part(1, 0, 0) })), {
    'disk.img': Buffer.alloc(512, 'x'),
  });
  await running(manifest, async ({ a }) => {
    const volume = await a.openVolume('one');
    await expect(volume.write(0, Buffer.of(1))).rejects.toMatchObject({ code: 'NOT_PERMITTED' });
    expect(text(await volume.read(0, 2))).toBe('xx');
  });
});

describe('keys', () => {
  const onFile = (more) => encrypted(file({ 'num-blocks': 16 }), more);
  const services = {
    its: {
      compatible: 'trustwire,internal-trusted-storage',
      store: { compatible: 'trustwire,directory-store', path: 'keys' },
    },
    crypto: { compatible: 'trustwire,crypto', 'key-store': '&its' },
  };

  test.each([
    ['the platform', {}],
    ["the crypto service's device key", { crypto: '&crypto' }],
  ])('from %s last over a restart, and differ between platforms', async (_source, more) => {
    const tree = serving(onFile({ 'root-key': undefined, ...more }), {
      services: { crypto: { compatible: 'trustwire,crypto' } },
    });
    const manifest = scratchManifest(tree);
    await write(manifest, 'a secret');
    expect(await read(manifest, 8)).toBe('a secret');
    const image = fs.readFileSync(beside(manifest, 'disk.img'));
    expect(await read(scratchManifest(tree, { 'disk.img': image }), 8)).not.toBe('a secret');
  });

  test('a root key moves into the crypto service, where the image no longer needs its file', async () => {
    const manifest = scratchManifest(serving(onFile({ salt: '0102', 'key-check': true }), { services }));
    await write(manifest, 'a secret');
    edit(manifest, (top) => Object.assign(top, { crypto: '&crypto', 'root-key-id': 7 }));
    expect(await read(manifest, 8)).toBe('a secret');
    fs.rmSync(beside(manifest, 'root.key'));
    edit(manifest, (top) => delete top['root-key']);
    expect(await read(manifest, 8)).toBe('a secret');
    await running(manifest, async ({ deployment }) => {
      const owner = deployment.runtime.transportFor({ client: '63646e80-eb52-462f-ac4f-8cdf3987519c' });
      await expect(new Session(owner, { encoding: 0 }).crypto.exportKey(7)).rejects.toMatchObject({
        code: 'NOT_PERMITTED',
      });
    });
    edit(manifest, (top) => (top['root-key-id'] = 8));
    await expect(read(manifest, 8)).rejects.toThrow('has no key 8 for this service');
  });

  test('the key check changes no block, and refuses each wrong setting', async () => {
    const manifest = scratchManifest(serving(onFile()), { 'other.key': randomBytes(32) });
    await write(manifest, 'a secret');
    const image = fs.readFileSync(beside(manifest, 'disk.img'));
    edit(manifest, (top) => (top['key-check'] = true));
    expect(await read(manifest, 8)).toBe('a secret');
    for (const wrong of [{ 'root-key': { file: 'other.key' } }, { salt: '00ff' }, { mode: 'xts' }]) {
      fs.writeFileSync(manifest, JSON.stringify(serving(onFile({ 'key-check': true, ...wrong }))));
      await expect(read(manifest, 8)).rejects.toThrow(/\/devices\/top: Wrong key: .*disk.img.key-check/);
    }
    expect(image.equals(fs.readFileSync(beside(manifest, 'disk.img')))).toBe(true);
  });

  test.each(['cbc-essiv', 'xts'])('an image and key check of the first release open: %s', async (mode) => {
    const fixture = (name) => fs.readFileSync(fileURLToPath(new URL(`fixtures/${name}`, import.meta.url)));
    const manifest = scratchManifest(
      serving(encrypted(file(), { mode, salt: '5a17', 'key-check': 'check' })),
      {
        'root.key': Buffer.alloc(32, 'K'),
        'disk.img': fixture(`${mode}.img`),
        check: fixture(`${mode}.img.key-check`),
      },
    );
    expect(await read(manifest, 9)).toBe('Trustwire');
  });
});

test('the semihosting host keeps to its folder, and the device to the size of an image', async () => {
  const services = { host: { compatible: 'trustwire,semihosting-host', folder: 'host' } };
  const top = { compatible: 'trustwire,semihosting-block-store', host: '&host', file: 'disk.img' };
  const manifest = scratchManifest(serving(top, { services }), { 'host/disk.img': Buffer.alloc(1024, 'x') });
  fs.symlinkSync('..', beside(manifest, 'host/up'));
  fs.symlinkSync('../root.key', beside(manifest, 'host/key'));
  await running(manifest, async ({ a, deployment }) => {
    expect((await a.info()).blockCount).toBe(2);
    const host = deployment.connect('a').service(semihostingProtocol);
    const open = (name) => host.open({ name, mode: OpenMode.OPEN_MODE_READ }).catch((error) => error.code);
    const names = ['../root.key', beside(manifest, 'root.key'), 'up/root.key', 'key', 'none'];
    expect(await Promise.all(names.map(open))).toEqual([
      'NOT_PERMITTED',
      'NOT_PERMITTED',
      'NOT_PERMITTED',
      'STORAGE_FAILURE',
      'DOES_NOT_EXIST',
    ]);
  });
  edit(manifest, (node) => (node['num-blocks'] = 3));
  await expect(read(manifest, 1)).rejects.toThrow('never resized');
});

test('an FVB that erases to zeros still reads erased blocks as 0xFF, and its failures are named', async () => {
  const flash = Buffer.alloc(2);
  const device = await openFvbDevice({
    getAttributes: () => 0x224,
    getBlockSize: () => ({ blockSize: 1, numberOfBlocks: 3 }),
    read: (lba) => flash.subarray(lba, lba + 1),
    write: (lba, _offset, bytes) => void (flash[lba] |= bytes[0]),
    eraseBlocks: (lba, count) => void flash.fill(0, lba, lba + count),
  });
  await device.erase(0, 2);
  await device.write(1, Buffer.of(0x12));
  expect([...(await device.read(0, 2))]).toEqual([0xff, 0x12]);
  await expect(device.read(2, 1)).rejects.toThrow('failed to read at LBA 2: it gave 0 of 1 bytes');
});
