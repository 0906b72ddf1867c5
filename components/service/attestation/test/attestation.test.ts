import { describe, expect, test } from '@jest/globals';
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash, generateKeyPairSync } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { startDeployment, verifyAttestationToken } from '../../../../deployments/api/index.js';
import {
  CLIENT_A,
  emptyManifest,
  runSuites,
  scratchManifest,
  trustwire,
  useDeployment,
} from '../../../../deployments/test/harness.js';
import { silentLogger } from '../../../common/logger.js';
import { testIf } from '../../../testing/test/outside-programs.js';
import { AttestationKey } from '../provider/attestation-key.js';
import { suites } from '../suite/index.js';
import { publicKeyPem } from '../token/key-files.js';

const CHALLENGE = Buffer.alloc(64, 0xc1);
const hex = (bytes) => Buffer.from(bytes).toString('hex');
const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');
const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));
const testWithCose = testIf(spawnSync('ruby', ['-rcose', '-e', '']).status === 0, 'ruby-cose');

function manifestWith(properties = {}) {
  const backend = { compatible: 'trustwire,file-block-store', path: 'state/its.img', 'num-blocks': 256 };
  const its = {
    compatible: 'trustwire,internal-trusted-storage',
    store: { compatible: 'trustwire,flash-store', backend },
  };
  return {
    ...emptyManifest(),
    services: {
      its,
      attestation: { compatible: 'trustwire,attestation', 'key-store': '&its', ...properties },
    },
  };
}

async function run(file, work) {
  const deployment = await startDeployment(file, { log() {} });
  return work(deployment.connect().attestation, deployment.platform).finally(() => deployment.stop());
}

function newKey() {
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  return { privateKey, publicKey, scalar: Buffer.from(privateKey.export({ format: 'jwk' }).d, 'base64url') };
}

runSuites(suites, manifestWith());

// The keys are those of RFC 9783's table of claim key mappings.
testWithCose.each([
  [
    'rfc-9783',
    'tag:psacertified.org,2023:psa#tfm',
    '1234567890123-12345',
    [265, 10, 256, 2394, 2395, 2396, 268, 2398, 2399, 2400],
  ],
  [
    'psa-iot-1',
    'PSA_IOT_PROFILE_1',
    '1234567890123',
    [0, 8, 9, 1, 2, 3, 4, 5, 6, 10].map((index) => -75000 - index),
  ],
])(
  'an independent COSE library accepts a token in the %s profile',
  async (profile, name, reference, keys) => {
    const properties = {
      profile,
      'certification-reference': reference,
      'verification-service': 'verifier',
      'implementation-id': 'ab'.repeat(32),
      'client-ids': { client: '&a', id: -7 },
    };
    const file = scratchManifest(
      { ...manifestWith(properties), modules: ['mine.mjs'] },
      { 'mine.mjs': 'export default [];' },
    );
    await run(file, async (attestation, platform) => {
      await platform.advanceLifecycle('secured');
      await platform.recordMeasurement({
        name: 'BL',
        digest: Buffer.alloc(32, 1),
        version: '1.0',
        signer: Buffer.alloc(32, 2),
      });
      const [input, key] = [await attestation.getToken(CHALLENGE), await attestation.exportPublicKey()];
      const claims = JSON.parse(
        execFileSync('ruby', [fixture('check-token.rb'), publicKeyPem(key)], { input }),
      );
      const software = [
        expect.objectContaining({ 1: 'manifest' }),
        { 1: 'mine.mjs', 2: expect.stringMatching(/^[0-9a-f]{64}$/), 5: '00'.repeat(32), 6: 'sha-256' },
        { 1: 'BL', 2: '01'.repeat(32), 4: '1.0', 5: '02'.repeat(32), 6: 'sha-256' },
      ];
      const values = [
        name,
        hex(CHALLENGE),
        `01${sha256(key)}`,
        -7,
        0x3000,
        'ab'.repeat(32),
        hex(await platform.bootSeed()),
        reference,
        software,
        'verifier',
      ];
      expect(claims).toEqual(Object.fromEntries(keys.map((label, index) => [label, values[index]])));
    });
  },
);

test('a key is imported once and outlasts a restart, which changes the boot seed and what is measured', async () => {
  const manifest = { ...manifestWith(), modules: ['mine.mjs'] };
  const file = scratchManifest(manifest, { 'mine.mjs': 'export default [];' });
  const { scalar, publicKey } = newKey();
  const attest = async (attestation) =>
    verifyAttestationToken(await attestation.getToken(CHALLENGE), { key: publicKey });
  const first = await run(file, async (attestation) => {
    await attestation.getTokenSize(32);
    await expect(attestation.importKey(Buffer.alloc(32, 0xff))).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT',
    });
    expect(await attestation.hasKey()).toBe(false);
    return (await Promise.all([attestation.importKey(scalar), attest(attestation)]))[1];
  });
  fs.appendFileSync(path.join(file, '../mine.mjs'), 'export const changed = true;');
  const second = await run(file, attest);
  fs.writeFileSync(file, JSON.stringify({ ...manifest, listeners: {} }));
  const third = await run(file, attest);
  const changes = (a, b) =>
    a.softwareComponents
      .filter(({ measurement }, index) => hex(measurement) !== hex(b.softwareComponents[index].measurement))
      .map(({ type }) => type);
  expect([changes(first, second), changes(second, third)]).toEqual([['mine.mjs'], ['manifest']]);
  expect(hex(second.bootSeed)).not.toBe(hex(first.bootSeed));
});

test('a secured device takes no key from outside', () =>
  run(scratchManifest(manifestWith()), async (attestation, platform) => {
    await platform.advanceLifecycle('secured');
    await expect(attestation.importKey(newKey().scalar)).rejects.toThrow('before the device is secured');
  }));

describe('the stored key', () => {
  const held = useDeployment({
    ...manifestWith({ 'key-store': '&keys' }),
    devices: { keys: { compatible: 'trustwire,mock-store' } },
  });
  const store = ({ runtime } = held.deployment) =>
    runtime.instanceOf(runtime.manifest.nodes.get('/devices/keys'));
  const keyOf = async (identity) => new AttestationKey(await store(), { identity, log: silentLogger }).get();

  test('is the same for replicas that race to generate it', async () => {
    const keys = await Promise.all([1, 2, 3].map(() => keyOf(CLIENT_A)));
    expect(new Set(keys.map(({ publicPoint }) => hex(publicPoint))).size).toBe(1);
  });

  test('opens in version 1 of its format, and is never replaced when damaged', async () => {
    const [intact, damaged] = ['1', '2'].map((digit) => CLIENT_A.replace(/^./, digit));
    const record = fs.readFileSync(fixture('key-version-1.bin'));
    await (await store()).set(intact, 1n, record, 0);
    await (await store()).set(damaged, 1n, record.subarray(0, -1), 0);
    // The scalar is 1, so the public key is the curve's base point (FIPS 186-4, D.1.2.3).
    expect(hex((await keyOf(intact)).publicPoint)).toMatch(
      /^046b17d1f2e12c4247f8bce6e563a440f277037d812deb33a0f4a13945d898c296/,
    );
    await expect(keyOf(damaged)).rejects.toMatchObject({ code: 'DATA_CORRUPT' });
  });
});

test.each([
  [{ 'certification-reference': '1234567890123' }, '13 digits, a dash and 5 digits'],
  [{ 'client-ids': ['&a', '&b'].map((client) => ({ client, id: 1 })) }, 'each id may appear only once'],
  [{ 'client-ids': { client: '&a', id: 0 } }, 'never 0'],
])('refuses %j', (properties, message) =>
  expect(startDeployment(scratchManifest(manifestWith(properties)))).rejects.toThrow(message),
);

test('the commands import a key, wait for a measuring service, and verify its token', async () => {
  const manifest = { ...manifestWith({ 'measured-by': '&loader' }), modules: ['loader.mjs'] };
  manifest.services.loader = { compatible: 'test,loader' };
  const loader = `
    import { defineService, z } from 'trustwire/extend';
    const instances = [{ name: 'loader', uuid: '5c1d7e02-94ab-4f36-8d70-b3a6e1f9c824' }];
    export default defineService({
      compatible: 'test,loader',
      description: 'Measures an image as it starts.',
      protocol: { name: 'Loader', instances, statuses: {}, operations: {} },
      schema: z.strictObject({}),
      async create(_config, { platform }) {
        await platform.recordMeasurement({ name: 'App', digest: Buffer.alloc(32, 9), version: '2.0' });
        return () => ({});
      },
    });`;
  const { privateKey, publicKey } = newKey();
  const files = {
    'loader.mjs': loader,
    'iak.pem': privateKey.export({ type: 'pkcs8', format: 'pem' }),
    'key.pem': publicKey.export({ type: 'spki', format: 'pem' }),
  };
  const cwd = path.dirname(scratchManifest(manifest, files));
  const attest = (args, input) => trustwire(['attest', ...args], { cwd, input });
  expect(await attest(['import-key', 'iak.pem', '--manifest', 'manifest.json'])).toMatchObject({
    status: 0,
    stderr: '',
  });
  const { bytes } = await attest(['token', '--challenge', hex(CHALLENGE), '--manifest', 'manifest.json']);
  const verify = (challenge) =>
    attest(['verify', '-', '--key', 'key.pem', '--challenge', challenge, '--client-id', CLIENT_A], bytes);
  const [fresh, stale] = await Promise.all([verify(hex(CHALLENGE)), verify('00'.repeat(32))]);
  expect(fresh).toMatchObject({ status: 0, stdout: expect.stringMatching(/App +2\.0 +(09){32}/) });
  expect(stale).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('another challenge'),
  });
});
