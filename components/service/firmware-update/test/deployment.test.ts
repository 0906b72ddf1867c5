import { describe, expect, test } from '@jest/globals';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import {
  serviceSigner,
  signDetached,
  signImage,
  verifyDetached,
  verifyImage,
} from '../../../../deployments/api/firmware.js';
import { Alg, KeyType, startDeployment, verifyAttestationToken } from '../../../../deployments/api/index.js';
import {
  emptyManifest,
  runSuites,
  scratchManifest,
  useDeployment,
} from '../../../../deployments/test/harness.js';
import { parseJson } from '../../../common/json.js';
import { guidToBytes } from '../../../common/uuid.js';
import { build, PUBLIC_PEM, release } from '../../../firmware/test/firmware.js';
import { suites } from '../suite/index.js';

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const files = { 'keys/vendor.pem': PUBLIC_PEM };
const SHIPPED = new URL('../../../../deployments/fwu/in-process/manifest.json', import.meta.url);

/** The shipped deployment, where the harness's client a is the updater. */
function manifest(changes = {}) {
  const { devices, services } = parseJson(fs.readFileSync(SHIPPED, 'utf8'), 'manifest');
  Object.assign(services.fwu, { updaters: ['&a'], ...changes });
  return { ...emptyManifest(), devices, services };
}

runSuites(suites, manifest(), { files });

test('a trial, its end and its measurement last across reboots and restarts, in a worker too', async () => {
  const file = scratchManifest(manifest({ 'trial-boots': 1, environment: 'worker' }), files);
  const [first, second] = [await release(1), await release(2, { size: 600_000 })];
  const attested = async ({ attestation }) => {
    const challenge = Buffer.alloc(32, 1);
    const token = await attestation.getToken(challenge);
    const claims = await verifyAttestationToken(token, {
      key: await attestation.exportPublicKey(),
      challenge,
    });
    const { version, measurement } = claims.softwareComponents.find(({ type }) => type === 'app');
    return [version, Buffer.from(measurement)];
  };
  const digest = (image, size) =>
    createHash('sha256')
      .update(image.subarray(0, 512 + size))
      .digest();
  {
    await using deployment = await startDeployment(file, { log: () => {} });
    const session = deployment.connect('a');
    await session.firmwareUpdate.update({ app: first });
    await session.firmwareUpdate.reboot();
    await session.firmwareUpdate.accept();
    await session.firmwareUpdate.update({ app: second });
    await session.firmwareUpdate.reboot();
    expect(await attested(session)).toEqual(['2.0.0+0', digest(second, 600_040)]);
  }
  await using deployment = await startDeployment(file, { log: () => {} });
  const session = deployment.connect('b');
  expect(await session.firmwareUpdate.query('app')).toMatchObject({
    state: 'failed',
    image: { version: '1.0.0+0' },
  });
  expect(await attested(session)).toEqual(['1.0.0+0', digest(first, 3020)]);
  await expect(session.firmwareUpdate.requestReboot()).rejects.toMatchObject({ code: 'NOT_PERMITTED' });
});

describe("upstream's bytes on a socket", () => {
  const held = useDeployment(manifest(), files);

  test('discovery, the directory and a whole update', async () => {
    const socket = net.connect(held.deployment.addresses.a.slice('unix:'.length));
    async function exchange(id, opcode, body) {
      const header = Buffer.alloc(16);
      header.writeUInt32LE(body.length);
      header.writeUInt16LE(id, 8);
      header.writeUInt16LE(opcode, 10);
      socket.write(Buffer.concat([header, body]));
      let reply = Buffer.alloc(0);
      while (reply.length < 16 || reply.length < 16 + reply.readUInt32LE())
        reply = Buffer.concat([reply, ...(await once(socket, 'data'))]);
      expect(reply.readInt32LE(8)).toBe(0);
      return reply.subarray(16);
    }
    const id = (await exchange(0, 1, hex('6823a838 1b06 470e 9774 0cce8bfb53fd'))).readUInt16LE();
    const call = (...parts) =>
      exchange(id, 0, Buffer.concat(parts.map((part) => (typeof part === 'string' ? hex(part) : part))));
    const type = guidToBytes(manifest().services.fwu.components.app.type);
    const image = await release(1, { securityCounter: 3 });
    const length = Buffer.of(image.length, image.length >> 8, 0, 0);

    expect(await call('00000000')).toEqual(
      hex('00000000 0000 01 00 1800 0a00 0000100000000000 01000000 00000000 00101112131415161718'),
    );
    expect(await call('11000000')).toEqual(hex('faffffff'));
    expect(await call('10000000 00000000 00000000 01000000', type)).toEqual(hex('00000000'));
    const writer = (await call('13000000', type, '01')).subarray(4);
    expect(await call('14000000', writer, length, image)).toEqual(hex('00000000'));
    expect(await call('16000000', writer, '01000000 00000000')).toEqual(hex('00000000 01000000 01000000'));
    expect(await call('11000000')).toEqual(hex('00000000'));
    await held.deployment.connect('a').firmwareUpdate.reboot();
    expect(await call('17000000 00000000', type)).toEqual(hex('00000000'));
    const reader = (await call('13000000 d958eede 4751 d34a a290 77666e2341a5 00')).subarray(4);
    expect(await call('15000000', reader)).toEqual(
      Buffer.concat([
        hex('00000000 40000000 40000000  02000000 18000000 01000000 01000000 28000000 00000000'),
        type,
        hex('03000000 00000001 03000000 03000000 01000000 00000000'),
      ]),
    );
    socket.destroy();
    expect(held.logs).toContainEqual(expect.objectContaining({ level: 'audit', event: 'firmware.accepted' }));
  });
});

test.each([
  [({ metadata }) => ({ metadata: [metadata[0], metadata[0]] }), /used twice/],
  [() => ({ components: {} }), /from 1 to 64 components/],
  [() => ({ keys: 'missing.pem' }), /missing.pem: no such file/],
  [() => ({ keys: 'root.key' }), /root.key/],
])('mistake %# in the manifest is named', async (change, message) => {
  await expect(startDeployment(scratchManifest(manifest(change(manifest().services.fwu))))).rejects.toThrow(
    message,
  );
});

describe('a signing key inside the crypto service', () => {
  const held = useDeployment({
    ...emptyManifest(),
    services: { crypto: { compatible: 'trustwire,crypto' } },
  });

  test.each([
    ['P-256', KeyType.ecc('secp256r1'), Alg.ecdsa('any')],
    ['deterministic P-256', KeyType.ecc('secp256r1'), Alg.deterministicEcdsa('sha256')],
    ['Ed25519', KeyType.ecc('ed25519'), Alg.eddsa],
    ['RSA', KeyType.rsa(2048), Alg.rsaPss('sha256')],
  ])('%s signs images and files', async (_name, type, algorithm) => {
    const { crypto } = held.deployment.connect('a');
    const id = await crypto.generateKey({ type, algorithm, usage: ['sign'] });
    const keys = [await crypto.exportPublicKey(id, { format: 'pem' })];
    const key = await serviceSigner(crypto, id);
    const image = await signImage(build(1, 100_000), { key, version: '1' });
    expect((await verifyImage(image, { keys })).signer).toBeDefined();
    await expect(verifyDetached(image, await signDetached(image, key), keys)).resolves.toBeUndefined();
  });
});
