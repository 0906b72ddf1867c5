import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { Alg, KeyType } from '../psa/builders.js';
import { algorithmName, ALGORITHMS, keyTypeName, parseAlgorithm, parseKeyType } from '../psa/names.js';

// The numbers are those of the PSA Crypto API.
test.each([
  [0x02000009, 'sha256', Alg.hash('sha256')],
  [0x03900009, 'hmac-sha256/16', Alg.withTagLength(Alg.hmac('sha256'), 16)],
  [0x05488200, 'gcm/8+', Alg.withMinTagLength(Alg.gcm, 8)],
  [0x060006ff, 'ecdsa-any', Alg.ecdsa('any')],
  [0x0600130a, 'rsa-pss-any-salt-sha384', Alg.rsaPssAnySalt('sha384')],
  [0x09020109, 'ecdh+hkdf-sha256', Alg.keyAgreement(Alg.ecdh, Alg.hkdf('sha256'))],
  [0x0b400100, 'kw', Alg.kw],
])('algorithm %i is %s', (value, name, built) => {
  expect([built, parseAlgorithm(name), algorithmName(value)]).toEqual([value, value, name]);
});

test.each([
  [0x2400, 256, 'aes-256', KeyType.aes(256)],
  [0x2004, 256, 'chacha20', KeyType.chacha20()],
  [0x7112, 521, 'secp521r1', KeyType.ecc('secp521r1')],
  [0x4142, 255, 'ed25519-public', KeyType.publicOf(KeyType.ecc('ed25519'))],
  [0x4001, 2048, 'rsa-2048-public', KeyType.publicOf(KeyType.rsa(2048))],
  [0x7203, 0, 'ffdh', KeyType.ffdh()],
])('key type %i with %i bits is %s', (type, bits, name, built) => {
  expect([built, parseKeyType(name), keyTypeName(built)]).toEqual([{ type, bits }, { type, bits }, name]);
});

test('every number has a name that leads back to it', () => {
  const near = fc
    .tuple(fc.constantFrom(...ALGORITHMS.values()), fc.nat(31))
    .map(([value, bit]) => (value ^ (1 << bit)) >>> 0);
  const numbers = fc.oneof(fc.constantFrom(...ALGORITHMS.values()), near);
  fc.assert(
    fc.property(numbers, (value) => parseAlgorithm(algorithmName(value)) === value),
    { seed: 1, numRuns: 1000 },
  );
});

test('other spellings are understood, and slips are pointed out', () => {
  expect(['SHA-256', 'SHA512/256', ' ECDSA_SHA256 '].map(parseAlgorithm)).toEqual([
    0x02000009, 0x0200000d, 0x06000609,
  ]);
  expect(['P-256', 'AES128'].map(parseKeyType)).toEqual([KeyType.ecc('secp256r1'), KeyType.aes(128)]);
  expect(() => parseAlgorithm('ecdsa-sha265')).toThrow('did you mean "ecdsa-sha2');
  expect(() => parseKeyType('aes-256-public')).toThrow('not a known key type');
  expect(() => KeyType.ecc('constructor')).toThrow('not a known curve');
  expect(() => Alg.withTagLength(Alg.ctr, 8)).toThrow('MAC or AEAD');
});
