import { createCipheriv, createHash, generateKeyPairSync, randomBytes, sign, verify } from 'node:crypto';
import fs from 'node:fs';
import { Alg, type Crypto, KeyType } from '../../../deployments/api/index.js';
import { type Figure, figure } from '../figure.js';
import { calls, loop, race, type Work } from '../measure.js';
import { SOFTHSM_LIBRARY, softHsmKey, type SoftHsmKey } from '../peers/softhsm.js';
import { serve } from '../rig.js';

const UPDATE = randomBytes(32 * 1024);
const MESSAGE = randomBytes(64);
const digestOf = (message: Uint8Array): Buffer => createHash('sha256').update(message).digest();

async function* signatures(crypto: Crypto, hsm?: SoftHsmKey): AsyncIterable<Figure> {
  const key = await crypto.generateKey({
    id: 1,
    type: KeyType.ecc('secp256r1'),
    algorithm: Alg.ecdsa('sha256'),
    usage: ['sign', 'verify'],
  });
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const digest = digestOf(MESSAGE);
  const [signature, nodeSignature] = [
    await crypto.signHash(key, digest),
    sign('sha256', MESSAGE, privateKey),
  ];
  const hsmSignature = hsm?.sign(digest) ?? signature;
  const nodeSign = (): unknown => sign('sha256', MESSAGE, privateKey);
  const operations: [string, () => Promise<unknown>, Work, Work][] = [
    ['sign hash', () => crypto.signHash(key, digest), nodeSign, () => hsm?.sign(digest)],
    ['sign message', () => crypto.signMessage(key, MESSAGE), nodeSign, () => hsm?.sign(digestOf(MESSAGE))],
    [
      'verify hash',
      () => crypto.verifyHash(key, digest, signature),
      () => verify('sha256', MESSAGE, publicKey, nodeSignature),
      () => hsm?.verify(digest, hsmSignature),
    ],
  ];
  for (const [name, call, inNode, inHsm] of operations) {
    const { piped, alone, node, softHsm } = await race({
      piped: calls(call, 64),
      alone: calls(call),
      node: loop(inNode),
      softHsm: hsm ? loop(inHsm) : () => 0,
    });
    yield figure(`P-256 ${name} over a socket, 64 in flight`, 'calls/s', piped, 'node:crypto', node, {
      atLeast: 0.7,
    });
    if (hsm)
      yield figure(`P-256 ${name} over a socket, 64 in flight`, 'calls/s', piped, 'SoftHSM 2', softHsm, {
        atLeast: 1,
      });
    yield figure(`P-256 ${name} over a socket, 1 in flight`, 'calls/s', alone, 'node:crypto', node);
  }
}

async function* streams(crypto: Crypto): AsyncIterable<Figure> {
  const hash = await crypto.startHash(Alg.hash('sha256'));
  const aead = await crypto.startAead(
    await crypto.generateKey({ type: KeyType.aes(256), algorithm: Alg.gcm, usage: ['encrypt'] }),
    'encrypt',
  );
  await aead.generateNonce();
  const [nodeHash, nodeAead] = [
    createHash('sha256'),
    createCipheriv('aes-256-gcm', randomBytes(32), randomBytes(12)),
  ];
  const operations: [string, () => Promise<unknown>, Work, number][] = [
    ['SHA-256', () => hash.update(UPDATE), () => nodeHash.update(UPDATE), 0.5],
    ['AES-GCM', () => aead.update(UPDATE), () => nodeAead.update(UPDATE), 0.25],
  ];
  for (const [name, call, inNode, atLeast] of operations) {
    const { piped, alone, node } = await race(
      { piped: calls(call, 16), alone: calls(call), node: loop(inNode) },
      UPDATE.length / 1e6,
    );
    yield figure(
      `${name} in 32 KiB updates over a socket, 16 in flight`,
      'MB/s',
      piped,
      'node:crypto',
      node,
      { atLeast },
    );
    yield figure(`${name} in 32 KiB updates over a socket, 1 in flight`, 'MB/s', alone, 'node:crypto', node);
  }
}

export default async function* crypto(skip: (reason: string) => void): AsyncIterable<Figure> {
  await using server = await serve();
  const session = await server.connect();
  const hasSoftHsm = fs.existsSync(SOFTHSM_LIBRARY);
  if (!hasSoftHsm) skip('SoftHSM 2 is not installed (Debian: softhsm2).');
  yield* signatures(session.crypto, hasSoftHsm ? softHsmKey(server.folder) : undefined);
  yield* streams(session.crypto);
}
