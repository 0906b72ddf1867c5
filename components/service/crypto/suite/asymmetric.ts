import assert from 'node:assert/strict';
import * as node from 'node:crypto';
import { assertFails } from '../../../testing/suite.js';
import { Alg, KeyType } from '../backend/psa/builders.js';
import type { Crypto } from '../client/crypto.js';
import { assertBytes, cryptoSuite, spareId } from './bench.js';
import { RSA_TEST_KEY } from './rsa-test-key.js';

const P256 = {
  type: KeyType.ecc('secp256r1'),
  algorithm: Alg.ecdsa('sha256'),
  usage: ['sign', 'verify'],
} as const;
const MESSAGE = Buffer.from('firmware');

const digest = (hash: string): Buffer => node.createHash(hash).update(MESSAGE).digest();

async function publicKeyOf(crypto: Crypto, id: number): Promise<node.VerifyKeyObjectInput> {
  return {
    key: node.createPublicKey(await crypto.exportPublicKey(id, { format: 'pem' })),
    dsaEncoding: 'ieee-p1363',
  };
}

export default cryptoSuite('asymmetric', {
  async 'a signed digest is valid for OpenSSL'(bench) {
    const { crypto } = bench;
    const key = await bench.generate(P256);
    const signature = await crypto.signHash(key, digest('sha256'));
    assert(node.verify('sha256', MESSAGE, await publicKeyOf(crypto, key), signature));
    await crypto.verifyHash(key, digest('sha256'), signature);
    await crypto.verifyMessage(key, MESSAGE, signature);
    await assertFails(crypto.verifyMessage(key, 'malware', signature), 'INVALID_SIGNATURE');
  },

  async 'a digest of the wrong length is refused, except by the raw algorithms'(bench) {
    const { crypto } = bench;
    const key = await bench.generate({ ...P256, algorithm: Alg.ecdsa('any') });
    const short = digest('sha224');
    await assertFails(crypto.signHash(key, short), 'INVALID_ARGUMENT');
    const signature = await crypto.signHash(key, short, { algorithm: Alg.ecdsaRaw });
    await assertFails(crypto.verifyHash(key, short, signature), 'INVALID_ARGUMENT');
    assert(node.verify('sha224', MESSAGE, await publicKeyOf(crypto, key), signature));
  },

  async 'a key whose policy says any hash is usable with each'(bench) {
    const { crypto } = bench;
    const key = await bench.generate({ ...P256, algorithm: Alg.ecdsa('any') });
    const publicKey = await publicKeyOf(crypto, key);
    for (const hash of ['sha256', 'sha384', 'sha512', 'sha3-256'] as const) {
      const signature = await crypto.signMessage(key, MESSAGE, { algorithm: Alg.ecdsa(hash) });
      assert(node.verify(hash, MESSAGE, publicKey, signature));
      await crypto.verifyMessage(key, MESSAGE, signature, { algorithm: Alg.deterministicEcdsa(hash) });
    }
    await assertFails(crypto.signMessage(key, MESSAGE, { algorithm: Alg.ecdsa('any') }), 'INVALID_ARGUMENT');
    await assertFails(
      crypto.signMessage(key, MESSAGE, { algorithm: Alg.deterministicEcdsa('sha256') }),
      'NOT_PERMITTED',
    );
  },

  async 'a long message is signed by a key that may not sign digests'(bench) {
    const { crypto } = bench;
    const message = node.randomBytes(140_000);
    const ed25519 = { type: KeyType.ecc('ed25519'), algorithm: Alg.eddsa };
    for (const [options, hash] of [
      [P256, 'sha256'],
      [ed25519, null],
    ] as const) {
      const key = await bench.generate({ ...options, usage: ['sign-message', 'verify-message'] });
      const signature = await crypto.signMessage(key, message);
      assert(node.verify(hash, message, await publicKeyOf(crypto, key), signature));
      await crypto.verifyMessage(key, message, signature);
      await assertFails(crypto.verifyMessage(key, message.subarray(1), signature), 'INVALID_SIGNATURE');
      await assertFails(crypto.signHash(key, digest('sha256')), 'NOT_PERMITTED');
    }
  },

  async 'parallel jobs sign with one stored key'(bench) {
    const { crypto } = bench;
    const key = await bench.generate({ ...P256, id: spareId() });
    const publicKey = await publicKeyOf(crypto, key);
    const jobs = Array.from({ length: 12 }, async (_, job) => {
      if (job % 4 === 0) await crypto.purgeKey(key);
      assert(
        node.verify(
          'sha256',
          Buffer.from([job]),
          publicKey,
          await crypto.signMessage(key, Buffer.from([job])),
        ),
      );
    });
    await Promise.all(jobs);
  },

  async 'RSA decrypts what OpenSSL encrypts, in PKCS#1 v1.5 and in OAEP with a label'(bench) {
    const { crypto } = bench;
    const key = node.createPrivateKey({ key: RSA_TEST_KEY, format: 'der', type: 'pkcs1' });
    const rsa = { type: KeyType.rsa(), usage: ['encrypt', 'decrypt'] } as const;
    const v15 = await bench.import({ ...rsa, algorithm: Alg.rsaPkcs1v15Crypt }, RSA_TEST_KEY);
    const padded = node.publicEncrypt({ key, padding: node.constants.RSA_PKCS1_PADDING }, MESSAGE);
    assertBytes(await crypto.asymmetricDecrypt(v15, padded), MESSAGE);

    const oaep = await bench.import({ ...rsa, algorithm: Alg.rsaOaep('sha256') }, RSA_TEST_KEY);
    const label = Buffer.from('label');
    const ciphertext = await crypto.asymmetricEncrypt(oaep, MESSAGE, { label });
    assertBytes(node.privateDecrypt({ key, oaepHash: 'sha256', oaepLabel: label }, ciphertext), MESSAGE);
    await assertFails(crypto.asymmetricDecrypt(oaep, ciphertext), 'INVALID_PADDING');
  },

  async 'a key goes in and out as PEM'(bench) {
    const { privateKey } = node.generateKeyPairSync('ec', { namedCurve: 'prime256v1' });
    const pem = privateKey.export({ type: 'pkcs8', format: 'pem' });
    const key = await bench.import({ usage: ['export'] }, pem);
    assert(node.createPrivateKey(await bench.crypto.exportKey(key, { format: 'pem' })).equals(privateKey));
  },
});
