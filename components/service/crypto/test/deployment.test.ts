import { describe, expect, test } from '@jest/globals';
import { createPublicKey, verify } from 'node:crypto';
import { Alg, DEVICE_KEY_ID, KeyType, startDeployment } from '../../../../deployments/api/index.js';
import {
  CLIENT_B,
  emptyManifest,
  referenceManifest,
  scratchManifest,
  useDeployment,
} from '../../../../deployments/test/harness.js';
import { ENCODINGS } from '../../../../protocols/runtime/protocol.js';
import { cryptoProtocol } from '../../../../protocols/service/crypto/generated/index.js';
import { runTest } from '../../../testing/run-test.js';
import { suites } from '../suite/index.js';
import { RSA_TEST_KEY } from '../suite/rsa-test-key.js';
import { statusOf } from './rig.js';

const quiet = { log: () => {} };

function manifestWith(properties, manifest = emptyManifest()) {
  manifest.services.crypto = { compatible: 'trustwire,crypto', ...manifest.services.crypto, ...properties };
  return manifest;
}

async function withCrypto(file, task) {
  const deployment = await startDeployment(file, quiet);
  return task(deployment.connect().crypto).finally(() => deployment.stop());
}

describe('the reference deployment', () => {
  const held = useDeployment(manifestWith({ administrators: '&a' }, referenceManifest()));

  test.each(ENCODINGS)('answers every opcode in %s', async (encoding) => {
    const unanswered = new Set(Object.keys(cryptoProtocol.operations));
    const watched = (caller) => ({
      call: (operation, ...rest) =>
        caller.call(operation, ...rest).then((reply) => (unanswered.delete(operation.name), reply)),
    });
    const as = (client) => async () => held.deployment.connect(client).transport;
    const settings = { encoding: ENCODINGS.indexOf(encoding) };
    const target = { connect: as('a'), connectOther: as('b'), settings, scratch: true };
    for (const body of suites.flatMap((suite) => Object.values(suite.tests))) {
      await runTest((context) => body({ ...context, caller: watched(context.caller) }), 'crypto', target);
    }

    // What the suites leave out, because it is slow or needs an administrator.
    const wire = cryptoProtocol.createClient(
      watched(held.deployment.connect('a', { encoding }).caller('crypto')),
    );
    const attributes = { type: KeyType.rsa().type, keyBits: 1024 };
    await wire.generateKeyCustom({ attributes, customData: Buffer.from([1, 0, 1]) });
    const [{ client }] = (await wire.listClients({})).clients;
    expect(await wire.removeClient({ client })).toEqual({ keys: 1 });
    expect((await wire.getCapabilities({})).maxOperations).toBeGreaterThanOrEqual(1024);
    expect([...unanswered]).toEqual([]);
  });

  test("keeps a client's keys out of that client's own view of storage", async () => {
    const session = held.deployment.connect('b');
    await session.crypto.generateKey({ type: KeyType.aes(), id: 1 });
    expect(await session.internalTrustedStorage.list()).toEqual([]);
    expect(held.logs).toContainEqual(
      expect.objectContaining({ event: 'key.created', client: CLIENT_B, key: 1 }),
    );
  });
});

test('an imported RSA key and the device key are still usable after a restart', async () => {
  const file = scratchManifest();
  const derive = (crypto) => crypto.deriveBytes(Alg.hkdf('sha256'), { secret: DEVICE_KEY_ID }, 16);
  const before = await withCrypto(file, async (crypto) => {
    await crypto.importKey(
      { algorithm: Alg.rsaPkcs1v15Sign('sha256'), usage: ['sign'], id: 1 },
      RSA_TEST_KEY,
    );
    return derive(crypto);
  });
  await withCrypto(file, async (crypto) => {
    const publicKey = createPublicKey({ key: RSA_TEST_KEY, format: 'der', type: 'pkcs1' });
    expect(verify('sha256', Buffer.from('text'), publicKey, await crypto.signMessage(1, 'text'))).toBe(true);
    expect(await derive(crypto)).toEqual(before);
  });
});

test('the manifest chooses drivers, modules, limits and built-in keys', () => {
  const manifest = manifestWith({
    drivers: [
      { compatible: 'trustwire,noble-crypto-driver' },
      { compatible: 'trustwire,node-crypto-driver' },
    ],
    'disabled-modules': 'random',
    'forbid-weak-algorithms': true,
    'max-keys': 1,
    'built-in-keys': [
      { id: '0x7fff0001', type: 'ed25519', algorithm: 'eddsa', usage: 'sign', clients: '&a' },
    ],
  });
  return withCrypto(scratchManifest(manifest), async (crypto) => {
    expect(await crypto.driverFor(Alg.ecdsa('sha256'), KeyType.ecc('secp256r1'))).toBe('noble');
    expect(await statusOf(crypto.random(1))).toBe('NOT_SUPPORTED');
    expect(await statusOf(crypto.hash(Alg.hash('md5'), ''))).toBe('NOT_SUPPORTED');
    expect(await statusOf(crypto.generateKey({ type: KeyType.aes(), id: 1 }))).toBe('NOT_SUPPORTED');
    await crypto.generateKey({ type: KeyType.aes() });
    expect(await statusOf(crypto.generateKey({ type: KeyType.aes() }))).toBe('INSUFFICIENT_MEMORY');
    expect(await crypto.signMessage(0x7fff0001, 'text')).toHaveLength(64);
  });
});

test.each([
  [{ type: 'rsa-2048' }, /cannot be derived/],
  [{ algorithm: 'gcmm' }, /did you mean "gcm"/],
  [{ id: 1 }, /outside the range/],
  [{ id: '0x7fff0002' }, /same id/],
])('a built-in key with %j is refused', async (change, message) => {
  const key = { id: '0x7fff0001', type: 'aes', algorithm: 'gcm', usage: 'encrypt' };
  const manifest = manifestWith({
    'built-in-keys': [
      { ...key, ...change },
      { ...key, id: '0x7fff0002' },
    ],
  });
  await expect(startDeployment(scratchManifest(manifest), quiet)).rejects.toThrow(message);
});
