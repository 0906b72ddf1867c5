import { describe, expect, test } from '@jest/globals';
import { ed25519ph } from '@noble/curves/ed25519.js';
import { ed448ph } from '@noble/curves/ed448.js';
import * as crypto from 'node:crypto';
import { signatureToDer } from '../formats/ecdsa-signature.js';
import { ffdhPrime } from '../formats/groups.js';
import { decodeKey, toKeyObject } from '../formats/key-file.js';
import { Key } from '../key.js';
import { Alg, KeyType } from '../psa/builders.js';
import { HASH_NAMES } from '../psa/hashes.js';
import { CURVE_NAMES } from '../psa/key-type.js';
import {
  bytes,
  digest,
  EMPTY,
  expectStatus,
  flipped,
  hex,
  nobleOnly,
  nodeOnly,
  openSslFirst,
  sample,
  usual,
} from './backends.js';

const message = sample(100);
const hashOf = (name, data = message) => crypto.createHash(name).update(data).digest();
const publicOf = async (key, backend = usual) =>
  backend.importKey(KeyType.publicOf(key), await backend.exportPublicKey(key));
const { RSA_NO_PADDING, RSA_PKCS1_PADDING, RSA_PKCS1_PSS_PADDING } = crypto.constants;

describe.each(CURVE_NAMES.filter((name) => !/^(x|ed)/.test(name)))('%s', (curve) => {
  test('each driver signs a digest that OpenSSL and the other drivers verify', async () => {
    const key = await usual.generateKey(KeyType.ecc(curve));
    const publicKey = await publicOf(key, nobleOnly);
    expect(hex(publicKey.data)).toBe(hex(await nodeOnly.exportPublicKey(key)));
    const algorithm = Alg.ecdsa('sha384');
    const signatures = [
      await usual.signHash(key, algorithm, hashOf('sha384')),
      await nobleOnly.signHash(key, algorithm, hashOf('sha384')),
      await nodeOnly.signMessage(key, algorithm, message),
      await usual.signMessage(key, Alg.deterministicEcdsa('sha384'), message),
      await usual.signHash(key, Alg.ecdsaRaw, hashOf('sha384')),
    ];
    for (const signature of signatures) {
      expect(crypto.verify('sha384', message, toKeyObject(publicKey), signatureToDer(signature))).toBe(true);
    }
    for (const backend of [openSslFirst, nodeOnly, nobleOnly]) {
      const verify = (signature, by = publicKey) => backend.verifyMessage(by, algorithm, message, signature);
      await verify(signatures[0], key);
      await verify(signatures[1]);
      for (const wrong of [
        flipped(signatures[0], -1),
        signatures[0].subarray(1),
        Buffer.alloc(signatures[0].length),
      ]) {
        await expectStatus('INVALID_SIGNATURE', () => verify(wrong));
      }
    }
  });
});

test.each(CURVE_NAMES.filter((name) => !name.startsWith('ed')))(
  'the drivers agree on a secret over %s',
  async (curve) => {
    const [ours, theirs] = [
      await nodeOnly.generateKey(KeyType.ecc(curve)),
      await nobleOnly.generateKey(KeyType.ecc(curve)),
    ];
    const peerKey = await nobleOnly.exportPublicKey(theirs);
    expect(hex(await nodeOnly.agree(ours, Alg.ecdh, peerKey))).toBe(
      hex(await nobleOnly.agree(theirs, Alg.ecdh, await nodeOnly.exportPublicKey(ours))),
    );
    const invalid = curve.startsWith('x') ? Buffer.alloc(peerKey.length) : flipped(peerKey, -1);
    for (const backend of [nodeOnly, nobleOnly]) {
      await expectStatus('INVALID_ARGUMENT', () => backend.agree(ours, Alg.ecdh, invalid));
      await expectStatus('INVALID_ARGUMENT', () => backend.agree(ours, Alg.ecdh, peerKey.subarray(1)));
    }
  },
);

test('FFDH agrees with OpenSSL, and refuses the keys 1 and p - 1', async () => {
  const [ours, theirs] = [
    await usual.generateKey(KeyType.ffdh(2048)),
    await usual.generateKey(KeyType.ffdh(2048)),
  ];
  const [ourPublic, theirPublic] = [await publicOf(ours), await publicOf(theirs)];
  const secret = await usual.agree(ours, Alg.ffdh, theirPublic.data);
  expect(hex(secret)).toBe(
    hex(crypto.diffieHellman({ privateKey: toKeyObject(theirs), publicKey: toKeyObject(ourPublic) })),
  );
  for (const value of [1n, ffdhPrime(2048) - 1n]) {
    await expectStatus('INVALID_ARGUMENT', () =>
      usual.agree(ours, Alg.ffdh, bytes(value.toString(16).padStart(512, '0'))),
    );
  }
});

test('deterministic ECDSA gives the signature of RFC 6979, appendix A.2.5', async () => {
  const key = await usual.importKey(
    KeyType.ecc('secp256r1'),
    bytes('c9afa9d845ba75166b5c215767b1d6934e50c3db36e89b127b8a622b120f6721'),
  );
  expect(hex(await usual.signMessage(key, Alg.deterministicEcdsa('sha256'), Buffer.from('sample')))).toBe(
    'efd48b2aacb6a8fd1140dd9cd45e81d69d2c877b56aaf991c34d0ea84eaf3716' +
      'f7cb1c942d657c41d436c7a1b6e29f65f3e900dbb9aff4064dc4ab2f843acda8',
  );
});

test('randomized ECDSA never repeats a signature', async () => {
  const key = await usual.generateKey(KeyType.ecc('secp256r1'));
  for (const backend of [usual, nobleOnly]) {
    const sign = async () => hex(await backend.signHash(key, Alg.ecdsa('sha256'), hashOf('sha256')));
    expect(await sign()).not.toBe(await sign());
  }
});

describe.each([
  ['ed25519', Alg.ed25519ph, 'sha512', ed25519ph],
  ['ed448', Alg.ed448ph, 'shake256-512', ed448ph],
])('%s', (curve, prehashed, hash, reference) => {
  test('the drivers make the same signature', async () => {
    const key = await usual.generateKey(KeyType.ecc(curve));
    const signature = await nodeOnly.signMessage(key, Alg.eddsa, message);
    expect(hex(await nobleOnly.signMessage(key, Alg.eddsa, message))).toBe(hex(signature));
    for (const backend of [nodeOnly, nobleOnly]) {
      const publicKey = await publicOf(key, backend);
      await backend.verifyMessage(publicKey, Alg.eddsa, message, signature);
      await expectStatus('INVALID_SIGNATURE', () =>
        backend.verifyMessage(publicKey, Alg.eddsa, flipped(message), signature),
      );
    }
    await expectStatus('INVALID_ARGUMENT', () => usual.signHash(key, Alg.eddsa, sample(64)));
  });

  test('the prehashed form signs a digest as noble signs the message', async () => {
    const key = await usual.generateKey(KeyType.ecc(curve));
    const expected = reference.sign(message, key.data);
    const prehash = bytes(digest(await usual.hash(Alg.hash(hash)), message));
    expect(hex(await usual.signHash(key, prehashed, prehash))).toBe(hex(expected));
    await usual.verifyMessage(await publicOf(key), prehashed, message, expected);
    await expectStatus('INVALID_SIGNATURE', () =>
      usual.verifyHash(key, prehashed, flipped(prehash), expected),
    );
  });
});

/** 2048 bits are served in line, and more on a thread. */
describe.each([1024, 2056])('RSA with %i bits', (modulusLength) => {
  const { privateKey, publicKey } = crypto.generateKeyPairSync('rsa', { modulusLength });
  const file = decodeKey(privateKey.export({ type: 'pkcs8', format: 'der' }));
  // This is how a stored key comes back after a restart.
  const key = new Key(file, file.data);

  test.each(HASH_NAMES.filter((name) => !name.startsWith('shake')))(
    'PKCS#1 v1.5 with %s equals OpenSSL',
    async (hash) => {
      const expected = crypto.sign(hash, message, privateKey);
      expect(hex(await usual.signHash(key, Alg.rsaPkcs1v15Sign(hash), hashOf(hash)))).toBe(hex(expected));
      await usual.verifyMessage(await publicOf(key), Alg.rsaPkcs1v15Sign(hash), message, expected);
      await expectStatus('INVALID_SIGNATURE', () =>
        usual.verifyMessage(key, Alg.rsaPkcs1v15Sign(hash), EMPTY, expected),
      );
    },
  );

  test('the raw form signs input of any length that fits', async () => {
    const longest = sample(modulusLength / 8 - 11);
    expect(hex(await usual.signHash(key, Alg.rsaPkcs1v15SignRaw, longest))).toBe(
      hex(crypto.privateEncrypt(privateKey, longest)),
    );
    await expectStatus('INVALID_ARGUMENT', () =>
      usual.signHash(key, Alg.rsaPkcs1v15SignRaw, sample(longest.length + 1)),
    );
  });

  test('PSS uses the standard salt, and only the any-salt form accepts another', async () => {
    const pss = (object, saltLength) => ({ key: object, padding: RSA_PKCS1_PSS_PADDING, saltLength });
    for (const [hash, standard] of [
      ['sha256', 32],
      ['sha512', Math.min(64, modulusLength / 8 - 66)],
    ]) {
      expect(
        crypto.verify(
          hash,
          message,
          pss(publicKey, standard),
          await usual.signMessage(key, Alg.rsaPss(hash), message),
        ),
      ).toBe(true);
      for (const saltLength of [0, 20, standard]) {
        const signature = crypto.sign(hash, message, pss(privateKey, saltLength));
        const verify = (algorithm, text = message) =>
          usual.verifyHash(key, algorithm, hashOf(hash, text), signature);
        await verify(Alg.rsaPssAnySalt(hash));
        await expectStatus(saltLength === standard ? 'SUCCESS' : 'INVALID_SIGNATURE', () =>
          verify(Alg.rsaPss(hash)),
        );
        await expectStatus('INVALID_SIGNATURE', () => verify(Alg.rsaPssAnySalt(hash), EMPTY));
      }
    }
  });

  test('PKCS#1 v1.5 decryption works, and refuses each kind of wrong padding', async () => {
    const decrypt = (input) => usual.asymmetricDecrypt(key, Alg.rsaPkcs1v15Crypt, input, EMPTY);
    for (const plain of [EMPTY, Buffer.alloc(5), sample(modulusLength / 8 - 11)]) {
      expect(
        hex(await decrypt(crypto.publicEncrypt({ key: publicKey, padding: RSA_PKCS1_PADDING }, plain))),
      ).toBe(hex(plain));
      expect(hex(await decrypt(await usual.asymmetricEncrypt(key, Alg.rsaPkcs1v15Crypt, plain, EMPTY)))).toBe(
        hex(plain),
      );
    }
    for (const start of [
      '0102ffffffffffffffff00',
      '0001ffffffffffffffff00',
      '0002ffffffffffffff00',
      '000200',
      '0002',
    ]) {
      const encoded = Buffer.concat([bytes(start), Buffer.alloc(modulusLength / 8 - start.length / 2, 0xff)]);
      await expectStatus('INVALID_PADDING', () =>
        decrypt(crypto.publicEncrypt({ key: publicKey, padding: RSA_NO_PADDING }, encoded)),
      );
    }
  });

  test('OAEP binds its label', async () => {
    const [algorithm, oaepLabel, plain] = [Alg.rsaOaep('sha256'), Buffer.from('label'), sample(40)];
    const ours = await usual.asymmetricEncrypt(await publicOf(key), algorithm, plain, oaepLabel);
    expect(hex(crypto.privateDecrypt({ key: privateKey, oaepHash: 'sha256', oaepLabel }, ours))).toBe(
      hex(plain),
    );
    expect(hex(await usual.asymmetricDecrypt(key, algorithm, ours, oaepLabel))).toBe(hex(plain));
    await expectStatus('INVALID_PADDING', () => usual.asymmetricDecrypt(key, algorithm, ours, EMPTY));
    await expectStatus('INVALID_ARGUMENT', () =>
      usual.asymmetricEncrypt(key, algorithm, sample(modulusLength / 8 - 65), EMPTY),
    );
  });
});

test('a hash of the wrong length is refused, except by the raw algorithms', async () => {
  const [ecc, rsa] = [
    await usual.generateKey(KeyType.ecc('secp256r1')),
    await usual.generateKey(KeyType.rsa(1024)),
  ];
  const cases = [
    [ecc, Alg.ecdsaRaw, [Alg.ecdsa('sha256'), Alg.deterministicEcdsa('sha256')]],
    [
      rsa,
      Alg.rsaPkcs1v15SignRaw,
      [Alg.rsaPkcs1v15Sign('sha256'), Alg.rsaPss('sha256'), Alg.rsaPssAnySalt('sha256')],
    ],
  ];
  for (const [key, raw, algorithms] of cases) {
    for (const hash of [0, 31, 33].map((length) => sample(length))) {
      const signature = await usual.signHash(key, raw, hash);
      await usual.verifyHash(key, raw, hash, signature);
      for (const algorithm of algorithms) {
        await expectStatus('INVALID_ARGUMENT', () => usual.signHash(key, algorithm, hash));
        await expectStatus('INVALID_ARGUMENT', () => usual.verifyHash(key, algorithm, hash, signature));
      }
    }
    await expectStatus('INVALID_ARGUMENT', () => usual.signMessage(key, raw, message));
    await expectStatus('INVALID_ARGUMENT', async () => usual.signHash(await publicOf(key), raw, sample(32)));
  }
});
