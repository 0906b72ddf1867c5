import { describe, expect, test } from '@jest/globals';
import fs from 'node:fs';
import path from 'node:path';
import { Alg, KeyType, startDeployment } from '../../../../deployments/api/index.js';
import {
  CLIENT_A,
  CLIENT_B,
  emptyManifest,
  scratchManifest,
  useDeployment,
} from '../../../../deployments/test/harness.js';
import { SecureStorageClient } from '../../../../protocols/service/secure-storage/generated/index.js';

const MOCK = { compatible: 'trustwire,mock-store' };
const DIRECTORY = { compatible: 'trustwire,directory-store', path: 'objects' };
const ps = (properties) => ({ compatible: 'trustwire,protected-storage', store: MOCK, ...properties });
const its = (properties) => ({ ...ps(properties), compatible: 'trustwire,internal-trusted-storage' });
const manifestOf = (services, rest = {}) => ({ ...emptyManifest(), listeners: {}, services, ...rest });
const statusOf = (call) =>
  call.then(
    () => 'SUCCESS',
    (error) => error.code,
  );
const text = async (reading) => Buffer.from(await reading).toString();

async function running(file, work) {
  const deployment = await startDeployment(file, { log: () => {} });
  const storageOf = (client) => deployment.connect(client).protectedStorage;
  return work(storageOf('a'), storageOf('b'), deployment).finally(() => deployment.stop());
}

function edit(file, change) {
  const manifest = JSON.parse(fs.readFileSync(file, 'utf8'));
  change(manifest);
  fs.writeFileSync(file, JSON.stringify(manifest));
}

describe('quotas', () => {
  const quotas = [{ bytes: 1000 }, { client: '&b', objects: 2 }];

  test('limit one client, concurrent calls and earlier runs included, and leave room for the others', async () => {
    const file = scratchManifest(manifestOf({ ps: ps({ store: DIRECTORY, quotas }) }));
    await running(file, async (a, b) => {
      const statuses = await Promise.all([1, 2, 3].map((uid) => statusOf(a.set(uid, Buffer.alloc(400)))));
      expect(statuses.sort()).toEqual(['INSUFFICIENT_STORAGE', 'SUCCESS', 'SUCCESS']);
      await b.set(1, Buffer.alloc(5000));
      await b.set(2, '');
      expect(await statusOf(b.set(3, ''))).toBe('INSUFFICIENT_STORAGE');
    });
    await running(file, async (a) => {
      const [first, second] = await a.list();
      expect(await statusOf(a.create(4, 201))).toBe('INSUFFICIENT_STORAGE');
      await a.set(first, Buffer.alloc(600));
      await a.remove(second);
      await a.create(4, 400);
    });
  });

  test('on bytes also limit empty objects', async () => {
    await running(scratchManifest(manifestOf({ ps: ps({ quotas }) })), async (a) => {
      await Promise.allSettled(Array.from({ length: 20 }, (_, index) => a.set(index + 1, '')));
      expect(await a.list()).toHaveLength(16);
    });
  });
});

test('provisioned objects are read-only once the device is secured, even to an administrator', async () => {
  const provisioned = [{ client: '&a', first: 10, last: '0x13' }];
  const file = scratchManifest(manifestOf({ ps: ps({ provisioned, administrators: '&b' }) }));
  await running(file, async (a, b, { platform }) => {
    await platform.advanceLifecycle('provisioning');
    await Promise.all([
      a.set(10, 'draft'),
      a.set(10, 'serial'),
      expect(text(a.get(10))).resolves.toBe('serial'),
    ]);
    await platform.advanceLifecycle('secured');
    for (const call of [
      a.set(10, 'x'),
      a.setExtended(10, 0, 'x'),
      a.remove(10),
      a.create(11, 1),
      a.set(19, 'x'),
    ].map(statusOf)) {
      expect(await call).toBe('NOT_PERMITTED');
    }
    await Promise.all([a.set(9, 'x'), a.set(20, 'x'), b.set(10, 'x')]);
    expect(await b.removeClient(CLIENT_A)).toBe(2);
    expect(await text(a.get(10))).toBe('serial');
  });
});

describe('an administrator', () => {
  const held = useDeployment(
    manifestOf({ ps: ps({ administrators: ['&b'] }), its: its({ store: '&ps', administrators: ['&b'] }) }),
  );

  test("lists clients and removes one's objects, and cannot read them", async () => {
    const [a, b] = ['a', 'b'].map((client) => held.deployment.connect(client).protectedStorage);
    await Promise.all([a.set(1, 'x', { writeOnce: true }), a.set(2, 'x'), b.set(3, 'kept')]);
    expect(await b.listClients()).toEqual([CLIENT_A, CLIENT_B]);
    expect(await Promise.all([a.listClients(), a.removeClient(CLIENT_B), b.get(1)].map(statusOf))).toEqual([
      'NOT_PERMITTED',
      'NOT_PERMITTED',
      'DOES_NOT_EXIST',
    ]);
    expect(await b.removeClient(CLIENT_A.toUpperCase())).toBe(2);
    expect([await a.list(), await b.list()]).toEqual([[], [3n]]);
    expect(held.logs).toContainEqual(
      expect.objectContaining({ event: 'storage.client-removed', owner: CLIENT_A }),
    );
  });

  test("of a proxy removes a client's objects there, and not its own in the service behind", async () => {
    const [a, b] = ['a', 'b'].map((client) => held.deployment.connect(client));
    await Promise.all([a.internalTrustedStorage.set(5, 'proxied'), a.protectedStorage.set(5, 'direct')]);
    expect(await statusOf(b.internalTrustedStorage.listClients())).toBe('NOT_SUPPORTED');
    expect(await b.internalTrustedStorage.removeClient(CLIENT_A)).toBe(1);
    expect(await text(a.protectedStorage.get(5))).toBe('direct');
  });
});

test('the mock store fails as scripted, and the null store always', async () => {
  const failures = [
    { operation: 'set', after: 1, times: 2 },
    { uid: 7, status: 'DATA_CORRUPT' },
  ];
  const services = {
    ps: ps({ store: { ...MOCK, failures, capacity: 2000 } }),
    its: its({ store: { compatible: 'trustwire,null-store' } }),
  };
  await running(scratchManifest(manifestOf(services)), async (a, _b, deployment) => {
    const none = deployment.connect('a').internalTrustedStorage;
    const calls = [1, 2, 3, 4].map((uid) => a.set(uid, 'x'));
    calls.push(a.get(7), a.set(5, Buffer.alloc(2000)), none.set(1, 'x'), none.get(1));
    expect(await Promise.all(calls.map(statusOf))).toEqual([
      ...['SUCCESS', 'STORAGE_FAILURE', 'STORAGE_FAILURE', 'SUCCESS'],
      ...['DATA_CORRUPT', 'INSUFFICIENT_STORAGE', 'STORAGE_FAILURE', 'STORAGE_FAILURE'],
    ]);
    expect(await a.list()).toEqual([1n, 4n]);
  });
});

test('a flash store carries on after failed I/O, and one in RAM starts again blank', async () => {
  const failures = { operation: 'flush', after: 12, times: 3, status: 'HARDWARE_FAILURE' };
  const backend = {
    compatible: 'trustwire,mock-block-store',
    'block-size': 512,
    'num-blocks': 256,
    failures,
  };
  const file = scratchManifest(
    manifestOf({ ps: ps({ store: { compatible: 'trustwire,flash-store', backend } }) }),
  );
  for (let run = 0; run < 2; run++) {
    await running(file, async (a) => {
      const statuses = [];
      for (let uid = 1; uid <= 20; uid++) statuses.push(await statusOf(a.set(uid, 'x', { exclusive: true })));
      expect(statuses.filter((status) => status !== 'SUCCESS')).toEqual(Array(3).fill('STORAGE_FAILURE'));
      expect(await a.list()).toHaveLength(17);
    });
  }
});

test("a user's function can supply the keys, and another key is an error at start", async () => {
  const module = `
    import { defineComponent, SEALING_KEY, z } from 'trustwire/extend';
    export default defineComponent({
      compatible: 'acme,key', kind: SEALING_KEY, description: 'A key.', schema: z.strictObject({ word: z.string() }),
      create: ({ word }) => (owner, uid) => Buffer.from(word + owner + uid),
    });`;
  const services = { ps: ps({ store: DIRECTORY, 'sealing-key': { compatible: 'acme,key', word: 'one' } }) };
  const file = scratchManifest(manifestOf(services, { modules: 'key.mjs' }), { 'key.mjs': module });
  await running(file, (a) => a.set(1, 'kept'));
  expect(await running(file, (a) => text(a.get(1)))).toBe('kept');
  edit(file, (manifest) => (manifest.services.ps['sealing-key'].word = 'two'));
  await expect(running(file)).rejects.toMatchObject({ code: 'INVALID_SIGNATURE' });
});

test('replay protection is on for PS and off for ITS, and can use a counter in RPMB', async () => {
  const rpmb = {
    compatible: 'trustwire,rpmb-counter',
    backend: { compatible: 'trustwire,emulated-rpmb', path: 'rpmb.img' },
  };
  const outcomes = [];
  for (const service of [
    ps({ store: DIRECTORY }),
    its({ store: DIRECTORY }),
    its({ store: DIRECTORY, counter: rpmb }),
  ]) {
    const file = scratchManifest(manifestOf({ service }));
    await running(file, (a, _b, deployment) =>
      (service.compatible.includes('protected') ? a : deployment.connect('a').internalTrustedStorage).set(
        1,
        'x',
      ),
    );
    fs.rmSync(path.join(path.dirname(file), 'objects'), { recursive: true });
    outcomes.push(await statusOf(running(file, async () => {})));
  }
  expect(outcomes).toEqual(['INVALID_SIGNATURE', 'SUCCESS', 'INVALID_SIGNATURE']);
});

test("a store can be the crypto service's key store, with no storage service between", async () => {
  const file = scratchManifest(
    manifestOf({ crypto: { compatible: 'trustwire,crypto', 'key-store': DIRECTORY } }),
  );
  const key = { id: 7, type: KeyType.ecc('secp256r1'), algorithm: Alg.ecdsa('sha256'), usage: ['sign'] };
  const generate = () =>
    running(file, (_a, _b, deployment) => deployment.connect('a').crypto.generateKey(key));
  expect([await statusOf(generate()), await statusOf(generate())]).toEqual(['SUCCESS', 'ALREADY_EXISTS']);
});

test('a setting never replaces an ordinary object, and bad arguments change nothing', async () => {
  await running(scratchManifest(manifestOf({ ps: ps({}) })), async (a, _b, deployment) => {
    await a.settings.set('name', 'value');
    const [uid] = await a.list();
    // The first 8 bytes of SHA-256("name") are 82a3537ff0dbce7e.
    expect([uid, await text(a.get(uid))]).toEqual([0xf5a3537ff0dbce7en, 'TWSN\x01\x04namevalue']);
    await a.set(uid, 'ordinary');
    expect([await statusOf(a.settings.set('name', 'x')), await a.settings.remove('name')]).toEqual([
      'ALREADY_EXISTS',
      false,
    ]);
    for (const call of [
      a.set(1.5, 'x'),
      a.set(-1, 'x'),
      a.set(2 ** 53, 'x'),
      a.set(1, {}),
      a.get(uid, { offset: -1 }),
    ].map(statusOf)) {
      expect(await call).toBe('INVALID_ARGUMENT');
    }
    await new SecureStorageClient(deployment.connect('a').caller('protected-storage')).set({
      uid: 1n,
      length: 2n,
      data: Buffer.from('abc'),
    });
    expect([await text(a.get(uid)), await text(a.get(1))]).toEqual(['ordinary', 'ab']);
  });
});

test.each([
  [{ ps: ps({ sealing: 'none', 'replay-protection': true }) }, 'this needs sealing'],
  [{ ps: ps({ quotas: [{ client: '&a' }] }) }, 'limits nothing'],
  [{ ps: ps({ quotas: [{ bytes: 1 }, { bytes: 2 }] }) }, 'same client'],
  [{ ps: ps({ provisioned: { first: 5, last: 4 } }) }, 'swap them'],
  [{ ps: ps({}), its: its({ store: '&ps', quotas: { bytes: 1 } }) }, 'set it on /services/ps'],
  [{ ps: ps({ store: DIRECTORY }), its: its({ store: DIRECTORY }) }, 'in the same place'],
  [{ ps: ps({ store: '&shared' }), its: its({ store: '&shared' }) }, 'both use this store'],
])('a manifest that cannot work is refused (%#)', async (services, problem) => {
  const file = scratchManifest(manifestOf(services, { devices: { shared: MOCK } }));
  await expect(startDeployment(file)).rejects.toMatchObject({
    code: 'INVALID_MANIFEST',
    message: expect.stringContaining(problem),
  });
});
