import { describe, expect, test } from '@jest/globals';
import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { useDeployment } from '../../../../deployments/test/harness.js';
import { connectUnixSocket } from '../../../common/unix-socket.js';
import { partitionGuid } from '../../../media/test/images.js';
import { testWith } from '../../../testing/test/outside-programs.js';
import { scratchFolder } from '../../../testing/test/scratch.js';
import { SocketReader } from '../nbd/socket-reader.js';
import { divided, encrypted, part, ram, running, serving } from './manifests.js';

const SIZE = 4 * 1024 * 1024;
const nbd = (name, more) => ({
  compatible: 'trustwire,nbd',
  path: `${name}.nbd`,
  client: '&a',
  backend: '&block-storage',
  ...more,
});
const top = divided(encrypted(ram({ 'num-blocks': 9000 })), {
  data: part(1, 0, 8191, { owner: '&a' }),
  factory: part(2, 8192, 8199, { 'read-only': true }),
  foreign: part(3, 8200, 8299, { owner: '&b' }),
});
const held = useDeployment(
  serving(top, {
    listeners: { all: nbd('all'), one: nbd('one', { partitions: 'data', 'read-only': true }) },
  }),
);
const uri = (name, listener = 'all') => held.deployment.addresses[listener].replace('///', `///${name}`);
const run = (program, ...args) => promisify(execFile)(program, args);
const dataVolume = () => held.deployment.connect('a').blockStorage.openVolume('data');

function source() {
  const data = randomBytes(SIZE).fill(0, 1_000_000, 3_000_000);
  return { data, folder: scratchFolder({ in: data }) };
}

testWith('nbdcopy')('nbdcopy writes and reads the decrypted partition', async () => {
  const { data, folder } = source();
  await run('nbdcopy', '--flush', path.join(folder, 'in'), uri('data'));
  expect(data.equals(await (await dataVolume()).read(0, SIZE))).toBe(true);
  await run('nbdcopy', uri('', 'one'), path.join(folder, 'out'));
  expect(data.equals(fs.readFileSync(path.join(folder, 'out')))).toBe(true);
});

testWith('qemu-img', 'qemu-io')('qemu-img converts into it, and qemu-io writes parts of blocks', async () => {
  const { data, folder } = source();
  await run(
    'qemu-img',
    'convert',
    '-n',
    '-f',
    'raw',
    '-O',
    'raw',
    path.join(folder, 'in'),
    uri(partitionGuid(1)),
  );
  await run('qemu-img', 'compare', '-f', 'raw', '-F', 'raw', path.join(folder, 'in'), uri('data'));
  await run('qemu-io', '-f', 'raw', '-c', 'write -P 7 100 1000', uri('data'));
  expect(data.fill(7, 100, 1100).equals(await (await dataVolume()).read(0, SIZE))).toBe(true);
});

testWith('nbdinfo')("only the client's partitions are exported", async () => {
  const listed = async (listener) =>
    JSON.parse((await run('nbdinfo', '--list', '--json', uri('', listener))).stdout).exports.map((one) => [
      one['export-name'],
      one['export-size'],
      one.is_read_only,
    ]);
  expect(await listed('all')).toEqual([
    ['data', SIZE, false],
    ['factory', 4096, true],
  ]);
  expect(await listed('one')).toEqual([['data', SIZE, true]]);
  await expect(run('nbdinfo', uri(partitionGuid(3)))).rejects.toThrow(/error to opt_go/);
  for (const address of [uri('foreign'), uri(''), uri(partitionGuid(2), 'one')])
    await expect(run('nbdinfo', address)).rejects.toThrow(/opt_go/);
});

test('naming a partition of another client fails the start', async () => {
  await expect(
    running(serving(top, { listeners: { bad: nbd('bad', { partitions: 'foreign' }) } }), () => {}),
  ).rejects.toThrow(/listeners\/bad: .*"foreign"/);
});

describe('on the wire', () => {
  const hex = (digits) => Buffer.from(digits.replaceAll(' ', ''), 'hex');
  const number = (value, bytes) => value.toString(16).padStart(2 * bytes, '0');
  const request = (command, offset, length) =>
    hex(`25609513 0000 ${number(command, 2)} 0102030405060708 ${number(offset, 8)} ${number(length, 4)}`);

  /** Negotiates with NBD_OPT_EXPORT_NAME, and without NO_ZEROES. */
  async function attach(listener, deployment = held.deployment) {
    const socket = await connectUnixSocket(deployment.addresses[listener].split('=')[1]);
    const reader = new SocketReader(socket.on('error', () => {}));
    expect((await reader.read(18)).toString('latin1')).toBe('NBDMAGICIHAVEOPT\0\x03');
    socket.write(Buffer.from('\0\0\0\x01IHAVEOPT\0\0\0\x01\0\0\0\x04data'));
    expect((await reader.read(134)).readBigUInt64BE()).toBe(BigInt(SIZE));
    const errno = async (...parts) => {
      socket.write(Buffer.concat(parts));
      const reply = (await reader.read(16)).toString('hex');
      expect(reply).toMatch(/^67446698.{8}0102030405060708$/);
      return parseInt(reply.slice(8, 16), 16);
    };
    return { socket, reader, errno };
  }

  test('a bad request gets its error, and the connection carries on', async () => {
    const [writable, readOnly] = [await attach('all'), await attach('one')];
    expect(await writable.errno(request(0, SIZE, 1))).toBe(22);
    expect(await writable.errno(request(0, 0, 2 ** 31))).toBe(22);
    expect(await writable.errno(request(99, 0, 0))).toBe(22);
    expect(await writable.errno(request(1, 2 ** 63, 1), hex('00'))).toBe(28);
    expect(await writable.errno(request(3, 0, 0))).toBe(0);
    expect(await readOnly.errno(request(1, 0, 1), hex('00'))).toBe(1);
    expect(await readOnly.errno(request(6, 0, 512))).toBe(1);
  });

  test.each([Buffer.alloc(28), request(1, 0, 2 ** 31)])(
    'a request that cannot be skipped ends its connection (%#)',
    async (bytes) => {
      const { socket, reader } = await attach('all');
      socket.write(bytes);
      await expect(reader.read(1)).rejects.toThrow();
    },
  );

  test('a client that reads no replies is served no further', () =>
    running(
      serving(
        divided(ram({ compatible: 'trustwire,mock-block-store', 'num-blocks': 8192 }), {
          data: part(1, 0, 8191),
        }),
        { listeners: { all: nbd('all') } },
      ),
      async ({ deployment }) => {
        const { runtime } = deployment;
        const device = await runtime.instanceOf(runtime.manifest.nodes.get('/devices/top/backend'));
        const { socket } = await attach('all', deployment);
        socket.write(Buffer.concat(Array(500).fill(request(0, 0, 1024 * 1024))));
        while (device.calls.length === 0) await sleep(5);
        await sleep(100);
        socket.destroy();
        expect(device.calls.length).toBeLessThan(20);
      },
    ));
});
