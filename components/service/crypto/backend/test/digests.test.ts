import { describe, expect, test } from '@jest/globals';
import { execFileSync } from 'node:child_process';
import { testWith } from '../../../../testing/test/outside-programs.js';
import { Alg, KeyType } from '../psa/builders.js';
import { HASH_NAMES, HASHES } from '../psa/hashes.js';
import {
  bytes,
  digest,
  expectStatus,
  flipped,
  hex,
  nobleOnly,
  nodeOnly,
  pieces,
  sample,
  usual,
} from './backends.js';

const message = sample(300);

describe.each(HASH_NAMES)('%s', (name) => {
  test('the drivers agree, in one piece or many, and a clone goes its own way', async () => {
    const expected = digest(await nodeOnly.hash(Alg.hash(name)), message);
    expect(expected).toHaveLength(2 * HASHES[name].length);
    for (const backend of [nodeOnly, nobleOnly]) {
      const operation = await backend.hash(Alg.hash(name));
      operation.update(message.subarray(0, 100));
      const clone = operation.clone();
      expect(digest(operation, Buffer.from('other'))).not.toBe(expected);
      expect(digest(clone, ...pieces(message.subarray(100)))).toBe(expected);
    }
  });

  test('the drivers agree on HMAC, with short and long keys', async () => {
    for (const length of [1, 200]) {
      const key = await usual.importKey(KeyType.hmac(), sample(length));
      expect(digest(await nobleOnly.mac(key, Alg.hmac(name)), ...pieces(message))).toBe(
        digest(await usual.mac(key, Alg.hmac(name)), message),
      );
    }
  });
});

test('SHA-256 of "abc" is that of FIPS 180', async () => {
  const expected = bytes('ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad');
  const verify = async (hash) => {
    const operation = await usual.hash(Alg.hash('sha256'));
    operation.update(Buffer.from('abc'));
    operation.verify(hash);
  };
  await expectStatus('SUCCESS', () => verify(expected));
  await expectStatus('INVALID_SIGNATURE', () => verify(flipped(expected)));
  await expectStatus('INVALID_SIGNATURE', () => verify(expected.subarray(0, 31)));
});

test('a truncated HMAC is that of RFC 4231, case 5, and verifies only at its length', async () => {
  const key = await usual.importKey(KeyType.hmac(), Buffer.alloc(20, 0x0c));
  const start = () => usual.mac(key, Alg.withTagLength(Alg.hmac('sha256'), 16));
  expect(digest(await start(), Buffer.from('Test With Truncation'))).toBe('a3b6167473100ee06e0c796c2955552b');
  const full = bytes(digest(await usual.mac(key, Alg.hmac('sha256'))));
  await expectStatus('SUCCESS', async () => (await start()).verify(full.subarray(0, 16)));
  await expectStatus('INVALID_SIGNATURE', async () => (await start()).verify(full));
});

testWith('openssl').each([
  ['aes-128-cbc', KeyType.aes(128), usual],
  ['aes-256-cbc', KeyType.aes(256), nobleOnly],
  ['aria-192-cbc', KeyType.aria(192), usual],
  ['camellia-256-cbc', KeyType.camellia(256), usual],
  ['des-ede3-cbc', KeyType.des(192), usual],
])('CMAC on %s matches the openssl program', async (cipher, spec, backend) => {
  const key = await backend.importKey(spec, sample(spec.bits / 8));
  for (const input of [0, 16, 40, 61].map((length) => sample(length))) {
    const options = ['mac', '-binary', '-cipher', cipher, '-macopt', `hexkey:${hex(key.data)}`, 'CMAC'];
    expect(digest(await backend.mac(key, Alg.cmac), ...pieces(input))).toBe(
      hex(execFileSync('openssl', options, { input })),
    );
  }
});

test.each([
  ['NOT_SUPPORTED', KeyType.hmac(), Alg.withTagLength(Alg.hmac('sha256'), 3)],
  ['INVALID_ARGUMENT', KeyType.hmac(), Alg.withTagLength(Alg.hmac('sha256'), 33)],
  ['INVALID_ARGUMENT', KeyType.hmac(), Alg.withMinTagLength(Alg.hmac('sha256'), 16)],
  ['INVALID_ARGUMENT', KeyType.hmac(), Alg.cmac],
  ['INVALID_ARGUMENT', KeyType.aes(), Alg.hmac('sha256')],
  ['INVALID_ARGUMENT', KeyType.aes(), Alg.gcm],
  ['NOT_SUPPORTED', KeyType.hmac(), 0x03800001],
])('a MAC is refused with %s (case %#)', async (status, spec, algorithm) => {
  const key = await usual.importKey(spec, sample(16));
  await expectStatus(status, () => usual.mac(key, algorithm));
});
