// Expected results follow the PSA Crypto API, "Permitted algorithms" and psa_copy_key().
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { USAGE } from '../backend/psa/key-policy.js';
import { KEY_TYPE } from '../backend/psa/key-type.js';
import { algorithmName, parseAlgorithm } from '../backend/psa/names.js';
import { intersectAlgorithms, permit } from '../key-store/policy.js';

function outcome(task) {
  try {
    return task();
  } catch (error) {
    return error.code;
  }
}

function permits(policy, algorithm, usage = USAGE.SIGN_HASH) {
  const key = { id: 1, type: KEY_TYPE.AES, usage, algorithm: policy };
  return outcome(() => permit(key, usage, algorithm)) === algorithm;
}

test.each([
  ['none', 'gcm', false],
  ['gcm', 'ccm', false],
  ['gcm', 'gcm/8', false],
  ['gcm/8+', 'gcm/8', true],
  ['gcm/8+', 'gcm', true],
  ['gcm/8+', 'gcm/4', false],
  ['gcm/8+', 'gcm/8+', false],
  ['cmac', 'cmac/16', true],
  ['hmac-sha256/32', 'hmac-sha256', true],
  ['hmac-sha256/33+', 'hmac-sha256', false],
  ['hmac-sha256/16+', 'hmac-sha512', false],
  ['rsa-pkcs1v15-sign-any', 'rsa-pkcs1v15-sign-raw', true],
  ['rsa-pkcs1v15-sign-raw', 'rsa-pkcs1v15-sign-sha256', false],
  ['rsa-pss-any', 'rsa-pss-any-salt-sha256', false],
  ['ecdsa-sha256', 'deterministic-ecdsa-sha256', false],
  ['ecdh', 'ecdh+hkdf-sha256', true],
  ['ecdh', 'ffdh+hkdf-sha256', false],
  ['ecdh+hkdf-sha256', 'ecdh', false],
  ['ccm-star-any-tag', 'ccm-star-no-tag', true],
  ['ccm-star-any-tag', 'ccm/8', true],
  ['ccm-star-any-tag', 'ccm/6', false],
])('policy %s permits %s: %s', (policy, algorithm, expected) => {
  expect(permits(parseAlgorithm(policy), parseAlgorithm(algorithm))).toBe(expected);
});

test.each([
  ['ecdsa-any', 'ecdsa-sha256', 'ecdsa-sha256'],
  ['ecdsa-sha384', 'ecdsa-sha256', 'INVALID_ARGUMENT'],
  ['ccm/4+', 'ccm/8+', 'ccm/8+'],
  ['ccm/8+', 'ccm/12', 'ccm/12'],
  ['ccm/8+', 'ccm/4', 'INVALID_ARGUMENT'],
  ['cmac', 'cmac/16', 'cmac/16'],
  ['ecdh', 'ecdh+hkdf-sha256', 'ecdh+hkdf-sha256'],
  ['gcm', 'none', 'none'],
])('policies %s and %s have %s in common', (a, b, expected) => {
  const common = (x, y) =>
    outcome(() => algorithmName(intersectAlgorithms(parseAlgorithm(x), parseAlgorithm(y), KEY_TYPE.AES)));
  expect([common(a, b), common(b, a)]).toEqual([expected, expected]);
});

test('a copy permits exactly what both policies permit', () => {
  const families = [
    'cmac cmac/8 cmac/16 cmac/8+ cmac/12+ cmac/16+',
    'ccm ccm/4 ccm/6 ccm/4+ ccm/8+ ccm-star-any-tag ccm-star-no-tag',
    'ecdsa-any ecdsa-raw ecdsa-sha256 ecdsa-sha384 deterministic-ecdsa-any',
    'ecdh ecdh+hkdf-sha256 ecdh+hkdf-sha512 ffdh',
  ].map((names) => fc.constantFrom(...names.split(' ').map(parseAlgorithm)));
  const triple = fc.oneof(...families.map((family) => fc.tuple(family, family, family)));
  const property = fc.property(triple, ([a, b, algorithm]) => {
    const common = outcome(() => intersectAlgorithms(a, b, KEY_TYPE.AES));
    fc.pre(typeof common === 'number');
    return permits(common, algorithm) === (permits(a, algorithm) && permits(b, algorithm));
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
