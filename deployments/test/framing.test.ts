import { afterEach, expect, test } from '@jest/globals';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from '../api/index.js';
import { CLIENT_A, useDeployment } from './harness.js';
import { eventually, probeManifest, probeOf } from './probe/setup.js';

const UUID = Buffer.from('9e1d7c3a52b44f86a0c93d8b6e2f7154', 'hex');
const manifest = probeManifest({ probe: { uuid: '9e1d7c3a-52b4-4f86-a0c9-3d8b6e2f7154' } });
manifest.listeners.b = { ...manifest.listeners.b, delegate: true, mode: '0660' };
const held = useDeployment(manifest);
const socketOf = (client) => held.deployment.addresses[client].slice('unix:'.length);
const u32 = (value) => Buffer.from(Uint32Array.of(value).buffer);
const sockets = [];
afterEach(() => sockets.splice(0).forEach((socket) => socket.destroy()));

function frame({
  id = 1,
  iface = 0,
  opcode,
  encoding = 0,
  flags = 0,
  body = Buffer.alloc(0),
  length = body.length,
}) {
  return Buffer.concat([
    u32(length),
    u32(id),
    u32(iface + opcode * 0x10000),
    u32(encoding + flags * 0x100),
    body,
  ]);
}

/** A client that shares no code with the product. */
async function rawClient(client = 'a') {
  const socket = net.connect({ path: socketOf(client), allowHalfOpen: true });
  sockets.push(socket);
  let input = Buffer.alloc(0);
  socket.on('data', (chunk) => (input = Buffer.concat([input, chunk])));
  const read = async (size) => {
    while (input.length < size) await once(socket.resume(), 'data');
    const bytes = input.subarray(0, size);
    input = input.subarray(size);
    return bytes;
  };
  const reply = async () => {
    const header = await read(16);
    const [length, id, rpc, status] = [0, 4, 8, 12].map((at) => header.readInt32LE(at));
    return { id, rpc, status, body: await read(length) };
  };
  const call = (request) => (socket.write(frame(request)), reply());
  const iface = (await call({ opcode: 1, body: UUID })).body.readUInt16LE();
  return { socket, reply, call, iface };
}

async function probeState() {
  await using session = await connect(held.deployment.addresses.a);
  return await probeOf(session).identify({});
}

test('a socket is private unless its node gives a mode', () => {
  expect(['a', 'b'].map((client) => fs.statSync(socketOf(client)).mode & 0o777)).toEqual([0o600, 0o660]);
});

test('each kind of bad call gets its RPC status, an empty body, and the connection carries on', async () => {
  const { call, iface } = await rawClient();
  const cases = [
    [{ iface, opcode: 0x7777 }, -2],
    [{ iface, opcode: 3, encoding: 3 }, -2],
    [{ iface, opcode: 3, flags: 0x100 }, -2],
    [{ opcode: 0x7777 }, -2],
    [{ iface: 999, opcode: 3 }, -3],
    [{ opcode: 1, body: Buffer.alloc(16) }, -3],
    [{ opcode: 1, body: Buffer.alloc(3) }, -6],
    [{ iface, opcode: 1, body: Buffer.alloc(11) }, -6],
    [{ iface, opcode: 1, encoding: 1, body: Buffer.from([0x1a, 0x7f]) }, -6],
    [{ iface, opcode: 1, encoding: 2, body: Buffer.from([0xc1]) }, -6],
    [{ iface, opcode: 2, body: u32(16 * 1024 * 1024) }, -8],
  ];
  for (const [request, rpc] of cases) {
    expect(await call({ ...request, id: -2 >>> 0 })).toEqual({
      id: -2,
      rpc,
      status: 0,
      body: Buffer.alloc(0),
    });
  }
  expect(await call({ iface, opcode: 3 })).toMatchObject({ rpc: 0, status: 0 });
});

test('a failure has a sentence only when flag bit 0 asks for one', async () => {
  const { call, iface } = await rawClient();
  const request = { iface, opcode: 4, body: Buffer.from('refuse') };
  expect(await call(request)).toMatchObject({ rpc: 0, status: -133, body: Buffer.alloc(0) });
  expect((await call({ ...request, flags: 1 })).body.toString()).toBe('The probe refuses.');
});

test('an oversized frame is refused from its header, and only its connection closes', async () => {
  const { socket, call, iface } = await rawClient();
  expect(await call({ id: 9, iface, opcode: 1, length: 16 * 1024 * 1024 + 1 })).toMatchObject({
    id: 9,
    rpc: -8,
  });
  await eventually(() => socket.readableEnded);
  expect((await probeState()).client).toBe(CLIENT_A);
});

test('a frame cut short by the end of input is answered, after the whole ones before it are taken', async () => {
  const { socket, reply, iface } = await rawClient();
  const slow = frame({ id: 1, iface, opcode: 1, body: Buffer.concat([u32(20), Buffer.alloc(8)]) });
  socket.end(Buffer.concat([slow, frame({ id: 2, iface, opcode: 1, length: 100 })]));
  expect([await reply(), await reply()]).toMatchObject([
    { id: 2, rpc: -6 },
    { id: 1, rpc: 0 },
  ]);
});

test('opening a service again gives the same interface, and separate ones meet a limit', async () => {
  const { call, iface } = await rawClient();
  expect((await call({ opcode: 1, body: UUID })).body.readUInt16LE()).toBe(iface);
  let opened = 1;
  while ((await call({ opcode: 4, body: UUID })).rpc === 0) opened++;
  expect(opened).toBe(1024);
  expect((await call({ opcode: 4, body: UUID })).rpc).toBe(-8);
});

test('a client cannot name its identity, and a delegate gets one that is nobody else’s', async () => {
  const asClientA = {
    opcode: 4,
    body: Buffer.concat([UUID, Buffer.from(CLIENT_A.replaceAll('-', ''), 'hex')]),
  };
  expect((await (await rawClient('a')).call(asClientA)).rpc).toBe(-12);
  const { call } = await rawClient('b');
  const iface = (await call(asClientA)).body.readUInt16LE();
  const client = (await call({ iface, opcode: 3 })).body.subarray(-36).toString();
  expect(client).toMatch(/^[0-9a-f-]{14}8[0-9a-f-]{21}$/);
});

test('a client that does not read is not served far ahead, and loses nothing once it does', async () => {
  const { socket, reply, iface } = await rawClient();
  const before = (await probeState()).filled;
  const requests = Array.from({ length: 80 }, (_, id) =>
    frame({ id, iface, opcode: 2, body: u32(1024 * 1024) }),
  );
  socket.pause().write(Buffer.concat(requests));
  await eventually(async () => (await probeState()).filled > before);
  await sleep(200);
  expect((await probeState()).filled - before).toBeLessThanOrEqual(40);
  for (const id of requests.keys()) expect((await reply()).id).toBe(id);
});
