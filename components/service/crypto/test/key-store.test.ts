import { describe, expect, test } from '@jest/globals';
import { createHash, createHmac } from 'node:crypto';
import fs from 'node:fs';
import fc from 'fast-check';
import { TrustwireError } from '../../../common/error.js';
import { uuidToBytes } from '../../../common/uuid.js';
import { createBackend } from '../backend/create-backend.js';
import { encodeClaim } from '../key-store/key-record.js';
import { ALICE, BOB, HMAC, startService, statusOf, TestStore } from './rig.js';

const text = (bytes) => Buffer.from(bytes).toString();
const slotOf = (client) => BigInt(createHash('sha256').update(uuidToBytes(client)).digest().readUInt32BE(0));

test('a store in the first format opens', async () => {
  const store = new TestStore();
  const objects = JSON.parse(fs.readFileSync(new URL('fixtures/key-store-v1.json', import.meta.url), 'utf8'));
  for (const [uid, hex] of Object.entries(objects)) store.objects.set(BigInt(uid), Buffer.from(hex, 'hex'));
  const crypto = startService({ store }).connect();
  expect(await crypto.listKeys()).toMatchObject([
    { id: 7, usage: ['sign', 'verify'], lifetime: 'persistent' },
  ]);
  await crypto.verifyMac(7, 'text', createHmac('sha256', 'Jefe').update('text').digest());
});

test('clients whose UUIDs hash to one slot are kept apart', async () => {
  const store = new TestStore();
  store.objects.set(slotOf(ALICE) << 32n, encodeClaim(BOB));
  await startService({ store })
    .connect()
    .importKey({ ...HMAC, id: 1 }, 'hers');
  expect(store.objects.has(((slotOf(ALICE) + 1n) << 32n) | 1n)).toBe(true);
  expect(text(await startService({ store }).connect().exportKey(1))).toBe('hers');
});

test.each([
  ['damaged', 'DATA_CORRUPT', (record) => record.subarray(0, 20)],
  ['from a later release', 'DATA_INVALID', (record) => record.fill(2, 4, 5)],
  ['moved from another id', 'DATA_CORRUPT', (record) => record.fill(9, 20, 21)],
])('a record that is %s is refused, listed, and can be destroyed', async (_name, status, spoil) => {
  const store = new TestStore();
  await startService({ store })
    .connect()
    .importKey({ ...HMAC, id: 1 }, 'secret');
  const uid = (slotOf(ALICE) << 32n) | 1n;
  store.objects.set(uid, spoil(store.objects.get(uid)));
  const crypto = startService({ store }).connect();
  expect(await statusOf(crypto.mac(1, ''))).toBe(status);
  expect(await crypto.listKeys()).toMatchObject([{ id: 1, type: { type: 0 } }]);
  await crypto.destroyKey(1);
  expect(await crypto.listKeys()).toEqual([]);
});

test('a cached key is served without the store, and without a promise', async () => {
  const store = new TestStore();
  const crypto = startService({ store }).connect();
  await crypto.importKey({ ...HMAC, id: 1 }, 'secret');
  await crypto.mac(1, '');
  store.calls = [];
  expect(crypto.provider.macCompute({ id: 1, alg: HMAC.algorithm, data: Buffer.alloc(0) }).mac).toHaveLength(
    32,
  );
  expect(store.calls).toEqual([]);
  await crypto.purgeKey(1);
  await crypto.mac(1, '');
  expect(store.calls).toEqual(['get']);
});

test('a store that is away gives STORAGE_FAILURE, spares volatile keys, and is used again when it is back', async () => {
  const store = new TestStore();
  const crypto = startService({ store }).connect();
  store.delay = () => Promise.reject(new TrustwireError('RPC_TRANSPORT', 'The connection closed.'));
  expect(await statusOf(crypto.importKey({ ...HMAC, id: 1 }, 'secret'))).toBe('STORAGE_FAILURE');
  expect(await statusOf(crypto.importKey(HMAC, 'secret'))).toBe('SUCCESS');
  store.delay = async () => {};
  expect(await crypto.importKey({ ...HMAC, id: 1 }, 'secret')).toBe(1);
});

test('material is wiped when its key is destroyed or evicted, and when the service stops', async () => {
  const backend = createBackend({});
  const keys = [];
  const importKey = backend.importKey.bind(backend);
  backend.importKey = async (...args) => keys[keys.push(await importKey(...args)) - 1];
  const service = startService({ backend, cachedKeys: 1 });
  const crypto = service.connect();
  const wiped = () => keys.map(({ data }) => data.every((byte) => byte === 0));

  const inUse = await crypto.importKey(HMAC, 'secret');
  await crypto.startMac(inUse, 'sign');
  for (const id of [1, 2, undefined]) await crypto.importKey({ ...HMAC, id }, 'secret');
  expect(wiped()).toEqual([false, true, false, false]);
  await crypto.destroyKey(inUse);
  expect(wiped()).toEqual([true, true, false, false]);
  service.stop();
  expect(wiped()).toEqual([true, true, true, true]);
});

test('volatile keys outlive their connection but not the service', async () => {
  const service = startService();
  const first = service.connect();
  const id = await first.importKey(HMAC, 'secret');
  first.close();
  expect(text(await service.connect().exportKey(id))).toBe('secret');
  const restarted = startService().connect();
  await restarted.importKey(HMAC, 'another');
  expect(await statusOf(restarted.exportKey(id))).toBe('INVALID_HANDLE');
});

describe('replicas over a shared store', () => {
  function replicas(settings = {}) {
    const store = new TestStore(true);
    return [0, 1].map(() => startService({ store, ...settings }).connect());
  }

  test('one of two racing creations wins', async () => {
    const both = replicas();
    const statuses = await Promise.all(
      both.map((crypto, index) => statusOf(crypto.importKey({ ...HMAC, id: 1 }, `key ${index}`))),
    );
    expect([...statuses].sort()).toEqual(['ALREADY_EXISTS', 'SUCCESS']);
    for (const crypto of both)
      expect(text(await crypto.exportKey(1))).toBe(`key ${statuses.indexOf('SUCCESS')}`);
  });

  test('a key destroyed or replaced on one stops working on the other, in open operations too', async () => {
    const [here, there] = replicas();
    await here.importKey({ ...HMAC, id: 1 }, 'old');
    const operations = [await there.startMac(1, 'sign'), await there.startMac(1, 'sign')];
    await operations[0].update('so far so good');
    await here.destroyKey(1);
    expect(await statusOf(operations[0].finish())).toBe('BAD_STATE');
    expect(await statusOf(there.mac(1, ''))).toBe('INVALID_HANDLE');
    await here.importKey({ ...HMAC, id: 1 }, 'new');
    expect(await statusOf(operations[1].finish())).toBe('BAD_STATE');
    expect(text(await there.exportKey(1))).toBe('new');
  });

  test('keys destroyed elsewhere make room under the limit', async () => {
    const [here, there] = replicas({ limits: { maxKeys: 1 } });
    await here.importKey({ ...HMAC, id: 1 }, 'first');
    await there.destroyKey(1);
    expect(await here.importKey({ ...HMAC, id: 2 }, 'second')).toBe(2);
  });
});

test('pipelined calls give what they would one by one, however the store is delayed', async () => {
  const id = fc.integer({ min: 1, max: 3 });
  const call = fc.record({
    name: fc.constantFrom('import', 'destroy', 'purge', 'export', 'copy'),
    id,
    to: id,
  });
  const policy = { ...HMAC, usage: ['export', 'copy'] };
  const send = (crypto, { name, id, to }, index) =>
    ({
      import: () => crypto.importKey({ ...policy, id }, `key ${index}`),
      destroy: () => crypto.destroyKey(id),
      purge: () => crypto.purgeKey(id),
      export: () => crypto.exportKey(id).then(text),
      copy: () => crypto.copyKey(id, { ...policy, id: to }),
    })[name]();
  function predict(keys, { name, id, to }, index) {
    if (name === 'import') return keys.has(id) ? 'ALREADY_EXISTS' : (keys.set(id, `key ${index}`), id);
    if (!keys.has(id)) return 'INVALID_HANDLE';
    if (name === 'copy') return keys.has(to) ? 'ALREADY_EXISTS' : (keys.set(to, keys.get(id)), to);
    if (name === 'destroy') keys.delete(id);
    return name === 'export' ? keys.get(id) : undefined;
  }
  const backend = createBackend({});
  const setting = fc.record({ shared: fc.boolean(), cachedKeys: fc.nat(3), seed: fc.nat() });
  const property = fc.asyncProperty(
    fc.array(call, { minLength: 10, maxLength: 30 }),
    setting,
    async (calls, s) => {
      const store = new TestStore(s.shared);
      store.delay = async () => {
        s = { ...s, seed: (s.seed * 48271 + 1) % 2147483647 };
        for (let ticks = s.seed % 40; ticks > 0; ticks--) await null;
      };
      const crypto = startService({ backend, store, cachedKeys: s.cachedKeys }).connect();
      const results = calls.map((each, index) => send(crypto, each, index).catch((error) => error.code));
      const keys = new Map();
      expect(await Promise.all(results)).toEqual(calls.map((each, index) => predict(keys, each, index)));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 150 });
});
