import { describe, expect, test } from '@jest/globals';
import { createHash, createPublicKey, hkdfSync, pbkdf2Sync, randomBytes } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { Alg, KeyType } from '../backend/psa/builders.js';
import { DERIVATION_STEP } from '../backend/psa/steps.js';
import { DEVICE_KEY } from '../key-store/built-in-keys.js';
import { toAttributes } from '../key-store/key-properties.js';
import { ALICE, BOB, HMAC, startService, statusOf, TestStore } from './rig.js';

const SHA256 = Alg.hash('sha256');
const HKDF = Alg.hkdf('sha256');
const hex = (bytes) => Buffer.from(bytes).toString('hex');

describe('limits', () => {
  test("operations count over a client's connections, and never touch another client's", async () => {
    const { connect } = startService({ limits: { maxOperations: 2 } });
    const [first, second, bob] = [connect(), connect(), connect(BOB)];
    const kept = await second.startHash(SHA256);
    const foreign = await first.startHash(SHA256);
    expect(await statusOf(second.startHash(SHA256))).toBe('INSUFFICIENT_MEMORY');
    expect(await statusOf(kept.clone())).toBe('INSUFFICIENT_MEMORY');
    expect(await statusOf(bob.startHash(SHA256))).toBe('SUCCESS');
    expect(() => bob.provider.hashFinish(foreign)).toThrow(/No such hash operation/);
    first.close();
    expect(await statusOf(second.startHash(SHA256))).toBe('SUCCESS');
    expect(await kept.finish()).toHaveLength(32);
  });

  test('a failed operation takes no room, even if it is never aborted', async () => {
    const crypto = startService({ limits: { maxOperations: 1 } }).connect();
    for (let round = 0; round < 3; round++) {
      expect(await statusOf((await crypto.startHash(SHA256)).verify(Buffer.alloc(32)))).toBe(
        'INVALID_SIGNATURE',
      );
    }
  });

  test('keys count whether volatile, stored or still being made', async () => {
    const store = new TestStore();
    await startService({ store })
      .connect()
      .importKey({ ...HMAC, id: 9 }, 'from an earlier run');
    const { connect } = startService({ store, limits: { maxKeys: 3 } });
    const crypto = connect();
    const statuses = await Promise.all(
      [1, 2, 3].map((id) => statusOf(crypto.importKey({ ...HMAC, id }, 'key'))),
    );
    expect(statuses).toEqual(['SUCCESS', 'SUCCESS', 'INSUFFICIENT_MEMORY']);
    expect(await statusOf(crypto.importKey(HMAC, 'key'))).toBe('INSUFFICIENT_MEMORY');
    expect(await statusOf(connect(BOB).importKey(HMAC, 'key'))).toBe('SUCCESS');
    await crypto.destroyKey(9);
    expect(await statusOf(crypto.importKey(HMAC, 'key'))).toBe('SUCCESS');
  });

  test('the bytes held for pure EdDSA are bounded, and given back', async () => {
    const crypto = startService({ limits: { maxMessageBytes: 100_000 } }).connect();
    const key = await crypto.generateKey({
      type: KeyType.ecc('ed25519'),
      algorithm: Alg.eddsa,
      usage: ['sign'],
    });
    expect(await statusOf(crypto.signMessage(key, Buffer.alloc(100_001)))).toBe('INSUFFICIENT_MEMORY');
    for (let round = 0; round < 2; round++)
      expect(await crypto.signMessage(key, Buffer.alloc(100_000))).toHaveLength(64);
  });
});

describe('slow calls', () => {
  test('calls on an RSA key wait for its generation, and other calls do not', async () => {
    const crypto = startService().connect();
    await crypto.hash(SHA256, '');
    const order = [];
    const rsa = { type: KeyType.rsa(1024), algorithm: Alg.rsaPss('sha256'), usage: ['sign'], id: 1 };
    const [, pem] = await Promise.all([
      crypto.generateKey({ ...rsa, publicExponent: 3 }).then(() => order.push('generated')),
      crypto.exportPublicKey(1, { format: 'pem' }),
      crypto.signMessage(1, '').then(() => order.push('signed')),
      crypto.destroyKey(1).then(() => order.push('destroyed')),
      crypto.hash(SHA256, '').then(() => order.push('hashed')),
    ]);
    expect(order).toEqual(['hashed', 'generated', 'signed', 'destroyed']);
    expect(createPublicKey(pem).asymmetricKeyDetails).toEqual({ modulusLength: 1024, publicExponent: 3n });
  });

  test('a key that a queued derivation will make is there for the next call', async () => {
    const crypto = startService().connect();
    const algorithm = Alg.pbkdf2Hmac('sha256');
    const password = await crypto.importKey(
      { type: KeyType.password(), algorithm, usage: ['derive'] },
      'pass',
    );
    const derivation = await crypto.startDerivation(algorithm);
    await derivation.input({ cost: 20_000, salt: 'salt' });
    const { provider } = crypto;
    const { opHandle } = derivation;
    const attributes = toAttributes({ ...KeyType.raw(128), lifetime: 1, id: 5, usage: 1, algorithm: 0 });
    const [, first, , second] = await Promise.all([
      provider.keyDerivationInputKey({ opHandle, step: DERIVATION_STEP.PASSWORD, id: password }),
      provider.keyDerivationOutputBytes({ opHandle, length: 32 }),
      provider.keyDerivationOutputKey({ opHandle, attributes }),
      provider.exportKey({ id: 5 }),
      provider.keyDerivationAbort({ opHandle }),
    ]);
    expect(hex(first.data) + hex(second.data)).toBe(hex(pbkdf2Sync('pass', 'salt', 20_000, 48, 'sha256')));
  });

  test("one client's backlog of PBKDF2 is not ahead of another client", async () => {
    const { connect } = startService();
    const [alice, bob] = [connect(), connect(BOB)];
    const inputs = { cost: 20_000, salt: 'salt', password: 'pass' };
    const stretch = (crypto) => crypto.deriveBytes(Alg.pbkdf2Hmac('sha256'), inputs, 32);
    await stretch(bob);
    let waiting = availableParallelism() + 30;
    const backlog = Array.from({ length: waiting }, () => stretch(alice).then(() => waiting--));
    await stretch(bob);
    expect(waiting).toBeGreaterThan(10);
    await Promise.all(backlog);
  });

  test('megabytes in one call give way to other callers, and keep their place', async () => {
    const crypto = startService().connect();
    const { opHandle } = await crypto.startHash(SHA256);
    const data = randomBytes(1 << 20);
    let turns = 0;
    const count = () => turns++ < 3 && setImmediate(count);
    setImmediate(count);
    const [, { hash }] = await Promise.all([
      crypto.provider.hashUpdate({ opHandle, data }),
      crypto.provider.hashFinish({ opHandle }),
    ]);
    expect(turns).toBe(4);
    expect(hex(hash)).toBe(createHash('sha256').update(data).digest('hex'));
  });
});

describe('built-in keys', () => {
  const signer = { ...DEVICE_KEY, ...KeyType.ecc('secp256r1'), id: 0x7fff0001, clients: [BOB] };
  const start = () => startService({ builtInKeys: [DEVICE_KEY, signer] });

  test.each([ALICE, BOB])("derive from the platform's key, the service and the client %s", async (client) => {
    const context = `d9df52d516a24bb29aa4d26d3b84e8c0${client.replaceAll('-', '')}5b81ff7f0012000000010000`;
    const key = hkdfSync('sha256', 'huk', 'trustwire crypto built-in key', Buffer.from(context, 'hex'), 32);
    const derived = await start().connect(client).deriveBytes(HKDF, { secret: DEVICE_KEY.id }, 16);
    expect(hex(derived)).toBe(hex(hkdfSync('sha256', Buffer.from(key), '', '', 16)));
  });

  test('are read-only, the same after a restart, and only for their clients', async () => {
    const [alice, bob] = [start().connect(), start().connect(BOB)];
    expect(await statusOf(alice.destroyKey(DEVICE_KEY.id))).toBe('NOT_PERMITTED');
    expect(await statusOf(alice.exportKey(DEVICE_KEY.id))).toBe('NOT_PERMITTED');
    expect(await statusOf(alice.exportPublicKey(signer.id))).toBe('INVALID_HANDLE');
    expect(await bob.exportPublicKey(signer.id)).toEqual(
      await start().connect(BOB).exportPublicKey(signer.id),
    );
    expect(await alice.listKeys()).toEqual([]);
    expect(await alice.listKeys({ builtIn: true })).toMatchObject([
      { id: DEVICE_KEY.id, lifetime: 'built-in' },
    ]);
  });
});

test("an administrator lists clients and destroys one's keys, but cannot read them", async () => {
  const { connect, logs } = startService({ administrators: [ALICE] });
  const [admin, bob] = [connect(), connect(BOB)];
  await admin.importKey({ ...HMAC, id: 2 }, 'her own');
  const ids = [
    await bob.importKey({ ...HMAC, id: 1 }, 'top secret'),
    await bob.importKey(HMAC, 'top secret'),
  ];
  const mac = await bob.startMac(1, 'sign');
  expect(await statusOf(bob.listClients())).toBe('NOT_PERMITTED');
  expect(await statusOf(bob.removeClient(ALICE))).toBe('NOT_PERMITTED');
  expect(await admin.listClients()).toEqual([
    { client: ALICE, keys: 1 },
    { client: BOB, keys: 2 },
  ]);
  for (const id of ids) expect(await statusOf(admin.exportKey(id))).toBe('INVALID_HANDLE');

  expect(await admin.removeClient(BOB)).toBe(2);
  for (const id of ids) expect(await statusOf(bob.exportKey(id))).toBe('INVALID_HANDLE');
  expect(await statusOf(mac.finish())).toBe('BAD_STATE');
  expect(await admin.listClients()).toEqual([{ client: ALICE, keys: 1 }]);
  expect(logs.filter(({ key }) => key === 1)).toMatchObject([
    { level: 'audit', event: 'key.created', client: BOB, origin: 'imported', type: 'hmac-80' },
    { level: 'audit', event: 'key.destroyed', client: BOB, by: ALICE },
  ]);
});

test('a module that is switched off gives NOT_SUPPORTED, and is not offered', async () => {
  const crypto = startService({ disabledModules: ['hash', 'agreement'] }).connect();
  expect(await statusOf(crypto.hash(SHA256, ''))).toBe('NOT_SUPPORTED');
  expect(await statusOf(crypto.startDerivation(Alg.keyAgreement(Alg.ecdh, HKDF)))).toBe('NOT_SUPPORTED');
  expect(await crypto.deriveBytes(HKDF, { secret: 'secret' }, 4)).toHaveLength(4);
  expect(await crypto.driverFor(SHA256)).toBeUndefined();
  const { modules, algorithms } = await crypto.capabilities();
  expect(modules.filter((name) => ['hash', 'mac'].includes(name))).toEqual(['mac']);
  const offered = (wanted) => algorithms.some(({ algorithm }) => algorithm === wanted);
  expect([SHA256, Alg.ecdh, HKDF].map(offered)).toEqual([false, false, true]);
});

describe('J-PAKE', () => {
  async function sides(...passwords) {
    const crypto = startService().connect();
    const names = ['client', 'server'];
    const start = async (text, index) => {
      const password = await crypto.importKey(
        { type: KeyType.password(), algorithm: Alg.jpake, usage: ['derive'] },
        text,
      );
      return crypto.startJpake({ password, user: names[index], peer: names[1 - index] });
    };
    return [crypto, ...(await Promise.all(passwords.map(start)))];
  }

  test('a wrong password gives different keys', async () => {
    const [crypto, client, server] = await sides('right', 'wrong');
    const [up, down] = [
      [client, server],
      [server, client],
    ];
    for (const [from, to] of [up, up, down, down, up, down]) await to.input(await from.output());
    const secretOf = async (side) =>
      crypto.exportKey(await side.finishAsKey({ type: KeyType.derive(), usage: ['export'] }));
    expect(await secretOf(client)).not.toEqual(await secretOf(server));
  });

  test('a changed proof is INVALID_SIGNATURE, and ends the exchange', async () => {
    const [, client, server] = await sides('same', 'same');
    const share = await client.output();
    share.zkProof[5] ^= 1;
    expect(await statusOf(server.input(share))).toBe('INVALID_SIGNATURE');
    expect(await statusOf(server.output())).toBe('BAD_STATE');
  });

  test("the password's policy must permit it", async () => {
    const crypto = startService().connect();
    const password = await crypto.importKey(
      { type: KeyType.password(), algorithm: HKDF, usage: ['derive'] },
      'text',
    );
    expect(await statusOf(crypto.startJpake({ password, user: 'a', peer: 'b' }))).toBe('NOT_PERMITTED');
  });
});
