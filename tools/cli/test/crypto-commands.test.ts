import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { execFileSync } from 'node:child_process';
import {
  createHash,
  createHmac,
  createPrivateKey,
  generateKeyPairSync,
  randomBytes,
  sign,
} from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { testWith } from '../../../components/testing/test/outside-programs.js';
import { Alg, KeyType, startDeployment } from '../../../deployments/api/index.js';
import {
  CLIENT_B,
  referenceManifest,
  scratchManifest,
  trustwire,
} from '../../../deployments/test/harness.js';

const DATA = randomBytes(1_100_000);
const manifest = referenceManifest();
for (const name of ['crypto', 'internal-trusted-storage', 'protected-storage']) {
  manifest.services[name].administrators = '&a';
}
const manifestFile = scratchManifest(manifest, { 'data.bin': DATA, 'bare.key': Buffer.alloc(32, 0xa5) });
const cwd = path.dirname(manifestFile);
const at = (name) => path.join(cwd, name);

let deployment;
beforeAll(async () => (deployment = await startDeployment(manifestFile, { log: () => {} })));
afterAll(() => deployment.stop());

const run = (line, input, client = 'a') =>
  trustwire([...line.split(' '), '--connect', `unix:${client}.sock`], { cwd, input });
async function ok(line, input) {
  const result = await run(line, input);
  expect(result).toMatchObject({ status: 0, stderr: '' });
  return result;
}
const json = async (line, input) => JSON.parse((await ok(`${line} --json`, input)).stdout);

describe('keys and signatures', () => {
  testWith('openssl').each(['secp256r1', 'rsa-2048'])(
    'openssl dgst verifies a signature by %s',
    async (type) => {
      const { id } = await json(`key generate --type ${type}`);
      await Promise.all([
        ok(`key export-public ${id} --out public.pem`),
        ok(`sign data.bin --key ${id} --out data.sig`),
      ]);
      const verdict = execFileSync(
        'openssl',
        'dgst -verify public.pem -signature data.sig data.bin'.split(' '),
        { cwd },
      );
      expect(verdict.toString()).toBe('Verified OK\n');
    },
  );

  test("OpenSSL's signature is verified with a public key file, and a changed file is not", async () => {
    const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'secp384r1' });
    fs.writeFileSync(at('theirs.pem'), publicKey.export({ type: 'spki', format: 'pem' }));
    fs.writeFileSync(at('theirs.sig'), `${sign('sha256', DATA, privateKey).toString('hex')}\r\n`);
    const line = 'verify - --signature theirs.sig --public-key theirs.pem --json';
    expect(await run(line, DATA)).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('"valid": true'),
    });
    expect(await run(line, 'other')).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('"valid": false'),
    });
  });

  test('an encrypted PEM file, as Windows saves it, is imported, exported, listed and destroyed', async () => {
    const { privateKey } = generateKeyPairSync('ed25519');
    const pem = privateKey.export({
      type: 'pkcs8',
      format: 'pem',
      cipher: 'aes-128-cbc',
      passphrase: 'sésame',
    });
    fs.writeFileSync(at('pass.txt'), '\ufeffsésame\r\n');
    const file = Buffer.from(`\ufeff${pem.replaceAll('\n', '\r\n')}`, 'utf16le');
    await ok('key import - --id 0x40 --exportable --passphrase-file pass.txt', file);
    const [keys] = await Promise.all([json('key list'), ok('key export 64 --out private.pem')]);
    expect(keys).toContainEqual(
      expect.objectContaining({ id: 64, type: 'ed25519', usage: ['sign', 'verify', 'export'] }),
    );
    expect(createPrivateKey(fs.readFileSync(at('private.pem'))).equals(privateKey)).toBe(true);
    expect(fs.statSync(at('private.pem')).mode & 0o777).toBe(0o600);
    await ok('key destroy 64');
    expect(await run('key info 64')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('no key 64'),
    });
  });

  test('sign computes a MAC with a MAC key', async () => {
    const { id } = await json('key import - --type hmac --hex', '4a 65 66 65\n');
    const { signature } = await json(`sign data.bin --key ${id}`);
    expect(signature).toBe(createHmac('sha256', 'Jefe').update(DATA).digest('hex'));
  });

  test.each([
    ['key generate --type aes --algorithm ecdsa-sha256', 1, 'cannot use ecdsa-sha256'],
    ['key generate --type secp256r2', 2, 'did you mean'],
    ['key import bare.key', 1, 'give --type'],
    ['key import data.bin', 1, 'larger than the limit'],
  ])('%s exits with %i', async (line, status, cause) => {
    expect(await run(line)).toMatchObject({ status, stdout: '', stderr: expect.stringContaining(cause) });
  });
});

test('hash prints what sha256sum would, and random gives the length asked for', async () => {
  const [hash, random] = await Promise.all([ok('hash data.bin'), json('random 70000 --format base64')]);
  expect(hash.stdout).toBe(`${createHash('sha256').update(DATA).digest('hex')}  data.bin\n`);
  expect(Buffer.from(random.bytes, 'base64')).toHaveLength(70_000);
});

test('decrypt gives back what was encrypted, and nothing at all once it is cut short', async () => {
  const { crypto } = deployment.connect('a');
  const key = await crypto.generateKey({
    type: KeyType.aes(),
    algorithm: Alg.gcm,
    usage: ['encrypt', 'decrypt'],
  });
  const { bytes: sealed } = await ok(`encrypt data.bin --key ${key}`);
  expect((await ok(`decrypt - --key ${key}`, sealed)).bytes.equals(DATA)).toBe(true);

  fs.writeFileSync(at('kept.bin'), 'as it was');
  const before = fs.readdirSync(cwd);
  for (const out of ['-', 'kept.bin']) {
    const result = await run(`decrypt - --key ${key} --out ${out}`, sealed.subarray(0, -1));
    expect(result).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining('cut short') });
  }
  expect(fs.readFileSync(at('kept.bin'), 'utf8')).toBe('as it was');
  expect(fs.readdirSync(cwd)).toEqual(before);
});

test("admin lists a client and removes its keys and objects, but not a service's", async () => {
  const { crypto, protectedStorage } = deployment.connect('b');
  await crypto.generateKey({ type: KeyType.aes(), id: 1 });
  await protectedStorage.set(1n, Buffer.from('data'), { writeOnce: true });
  const [clients, stranger, service] = await Promise.all([
    json('admin list-clients'),
    run('admin list-clients', '', 'b'),
    run('admin remove-client d9df52d5-16a2-4bb2-9aa4-d26d3b84e8c0'),
  ]);
  expect(clients).toContainEqual({ client: CLIENT_B, services: ['crypto', 'protected-storage'] });
  expect(stranger).toMatchObject({ status: 1, stderr: expect.stringContaining('NOT_PERMITTED') });
  expect(service).toMatchObject({ status: 1, stderr: expect.stringContaining('is the service crypto') });

  const { removed } = await json(`admin remove-client ${CLIENT_B}`);
  expect(removed).toEqual({ crypto: 1, 'internal-trusted-storage': 0, 'protected-storage': 1 });
  expect([await crypto.listKeys(), await protectedStorage.list()]).toEqual([[], []]);
});
