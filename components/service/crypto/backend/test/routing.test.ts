import { expect, test } from '@jest/globals';
import { execFileSync } from 'node:child_process';
import { createHash, verify } from 'node:crypto';
import fs from 'node:fs/promises';
import { loadOpenSsl } from '../../../../../external/openssl.js';
import { testIf } from '../../../../testing/test/outside-programs.js';
import { attempt } from '../drivers/attempt.js';
import { createNobleDriver } from '../drivers/noble/noble-driver.js';
import { createNodeDriver } from '../drivers/node/node-driver.js';
import { signatureToDer } from '../formats/ecdsa-signature.js';
import { toKeyObject } from '../formats/key-file.js';
import { Alg, KeyType } from '../psa/builders.js';
import { ALGORITHMS } from '../psa/names.js';
import { DERIVATION_STEP } from '../psa/steps.js';
import {
  digest,
  expectStatus,
  nobleOnly,
  nodeOnly,
  openBackend,
  sample,
  statusOf,
  usual,
} from './backends.js';

const ANY = { type: 0, bits: 0 };
const P256 = KeyType.ecc('secp256r1');
const ECDSA = Alg.ecdsa('sha256');
const driverOf = async (backend, algorithm, key = ANY) => (await backend.capability(algorithm, key))?.driver;
const withKoffi = testIf(attempt(loadOpenSsl), 'koffi');

/** Who signs a digest in a new process, which must then end by itself although it has used a thread. */
function inChild(flags, wrap = (script) => script) {
  const backend = new URL(
    '../../../../../dist/components/service/crypto/backend/create-backend.js',
    import.meta.url,
  );
  const script = `import(${JSON.stringify(backend)}).then(async ({ createBackend }) => {
    const backend = createBackend();
    const key = await backend.generateKey(${JSON.stringify(P256)});
    await backend.verifyHash(key, ${ECDSA}, key.data, await backend.signHash(key, ${ECDSA}, key.data));
    await backend.generateKey(${JSON.stringify(KeyType.rsa(1024))});
    console.log((await backend.capability(${ECDSA}, key)).driver);
  })`;
  return execFileSync(process.execPath, [...flags, '-e', wrap(script)], { encoding: 'utf8' }).trim();
}

withKoffi('OpenSSL signs digests, here and in a worker thread', async () => {
  expect(await driverOf(usual, ECDSA, P256)).toBe('openssl');
  expect(
    inChild([], (script) => `new worker_threads.Worker(${JSON.stringify(script)}, { eval: true })`),
  ).toBe('openssl');
});

test('noble signs digests where koffi cannot load', () => {
  expect(inChild(['--no-addons'])).toBe('noble');
});

test('the first driver that can serve does, and the others fill the gaps', async () => {
  const nobleFirst = openBackend({ drivers: [createNobleDriver(), createNodeDriver()] });
  const drivers = (algorithm, key) =>
    Promise.all([usual, nobleFirst, nodeOnly, nobleOnly].map((each) => driverOf(each, algorithm, key)));
  expect(await drivers(Alg.gcm, KeyType.aes())).toEqual(['node', 'noble', 'node', 'noble']);
  expect(await drivers(Alg.rsaPss('sha256'))).toEqual(['node', 'node', 'node', undefined]);
  expect(await drivers(Alg.deterministicEcdsa('sha256'))).toEqual(['noble', 'noble', undefined, 'noble']);
  expect(await drivers(Alg.gcm, KeyType.des())).toEqual([undefined, undefined, undefined, undefined]);
});

test("a user's driver serves what it offers, is asked once, and is closed", async () => {
  const events = [];
  const own = {
    name: 'own',
    hash(algorithm) {
      events.push(algorithm);
      const stream = { update() {}, finish: () => Buffer.from([7]), free: () => events.push('free') };
      return algorithm === Alg.hash('md5') ? () => stream : undefined;
    },
    close: () => events.push('close'),
  };
  const backend = openBackend({ drivers: [own, createNodeDriver()] });
  expect([digest(await backend.hash(Alg.hash('md5'))), digest(backend.hash(Alg.hash('md5')))]).toEqual([
    '07',
    '07',
  ]);
  expect(await driverOf(backend, Alg.hash('sha1'))).toBe('node');
  await backend.close();
  expect(events).toEqual([Alg.hash('md5'), 'free', 'free', Alg.hash('sha1'), 'close']);
});

test('every named algorithm is served, but for policies and RSA with SHAKE', async () => {
  const served = new Set((await usual.capabilities()).map(({ algorithm }) => algorithm));
  const missing = [...ALGORITHMS].filter(([, algorithm]) => !served.has(algorithm)).map(([name]) => name);
  expect(missing.filter((name) => !/^none$|-any$|-any-tag$|^rsa-.*shake/.test(name))).toEqual([]);
});

test('weak algorithms and keys can be forbidden', async () => {
  const strict = openBackend({ forbidWeak: true });
  const weak = [
    [Alg.hash('sha1')],
    [Alg.hmac('md5')],
    [Alg.keyAgreement(Alg.ecdh, Alg.hkdf('sha1'))],
    [Alg.ecb],
    [Alg.rsaPkcs1v15Crypt],
    [Alg.withTagLength(Alg.gcm, 4)],
    [Alg.cbc, KeyType.des(192)],
    [ECDSA, KeyType.ecc('secp192r1')],
    [Alg.rsaPss('sha256'), KeyType.rsa(1024)],
  ];
  for (const [algorithm, key = ANY] of weak) {
    expect([(await usual.capability(algorithm, key)).weak, await strict.capability(algorithm, key)]).toEqual([
      true,
      undefined,
    ]);
  }
  await expectStatus('NOT_SUPPORTED', () => strict.importKey(KeyType.des(), sample(24)));
  await expectStatus('NOT_SUPPORTED', () => strict.generateKey(KeyType.rsa(1024)));
  expect(await strict.capabilities()).toEqual((await usual.capabilities()).filter((row) => !row.weak));
});

test('a first call keeps its key and its input, and later calls are synchronous', async () => {
  const backend = openBackend();
  const [key, kept] = [await backend.importKey(P256, sample(32)), await backend.importKey(P256, sample(32))];
  const hash = createHash('sha256').update('message').digest();
  const pending = backend.signHash(key, ECDSA, hash);
  hash.fill(0);
  key.release();
  expect(verify('sha256', Buffer.from('message'), toKeyObject(kept), signatureToDer(await pending))).toBe(
    true,
  );
  expect(key.data.every((byte) => byte === 0)).toBe(true);
  expect(backend.signHash(kept, ECDSA, hash)).toHaveLength(64);
});

test('many signatures at once with one key are all valid', async () => {
  const key = await usual.generateKey(KeyType.rsa(2056));
  const messages = Array.from({ length: 24 }, (_, length) => sample(length));
  const signatures = await Promise.all(
    messages.map((message) => usual.signMessage(key, Alg.rsaPkcs1v15Sign('sha256'), message)),
  );
  expect(
    messages.filter((message, index) => !verify('sha256', message, toKeyObject(key), signatures[index])),
  ).toEqual([]);
});

test('long work holds up neither file I/O nor short work, and ends with the backend', async () => {
  const backend = openBackend();
  const ffdh = await backend.generateKey(KeyType.ffdh(2048));
  const long = [];
  for (let count = 0; count < 64; count++) {
    const operation = await backend.derivation(Alg.pbkdf2Hmac('sha256'));
    operation.inputInteger(DERIVATION_STEP.COST, 1_000_000);
    operation.inputBytes(DERIVATION_STEP.SALT, sample(8));
    operation.inputBytes(DERIVATION_STEP.PASSWORD, sample(8));
    long.push(statusOf(() => operation.outputBytes(32)));
  }
  await fs.stat('.');
  await backend.exportPublicKey(ffdh);
  await backend.close();
  expect(await long.at(-1)).toBe('SERVICE_FAILURE');
});

test("a wrong key or algorithm has the status that Arm's test suite expects", async () => {
  const [aes, des, ecc] = await Promise.all(
    [KeyType.aes(128), KeyType.des(128), P256].map((spec) => usual.generateKey(spec)),
  );
  const [input, derivation] = [sample(32), await usual.derivation(Alg.hkdf('sha256'))];
  await expectStatus('NOT_SUPPORTED', () => usual.hash(0x02ffffff));
  await expectStatus('NOT_SUPPORTED', () => usual.cipher(des, Alg.ctr, 'encrypt'));
  await expectStatus('NOT_SUPPORTED', () => usual.asymmetricEncrypt(ecc, Alg.ecdsaRaw, input, input));
  await expectStatus('INVALID_ARGUMENT', () =>
    usual.asymmetricEncrypt(aes, Alg.rsaOaep('sha256'), input, input),
  );
  await expectStatus('NOT_SUPPORTED', () => usual.verifyHash(aes, ECDSA, input, input));
  await expectStatus('INVALID_ARGUMENT', () => usual.signHash(aes, ECDSA, input));
  await expectStatus('INVALID_ARGUMENT', () => derivation.outputKey({ ...P256, bits: 220 }));
});
