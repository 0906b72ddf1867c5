import { describe, expect, test } from '@jest/globals';
import { chacha20orig, xchacha20 } from '@noble/ciphers/chacha.js';
import fc from 'fast-check';
import { createCipheriv } from 'node:crypto';
import { createNodeDriver } from '../drivers/node/node-driver.js';
import { Alg, KeyType } from '../psa/builders.js';
import {
  bytes,
  EMPTY,
  expectStatus,
  flipped,
  hex,
  nobleOnly,
  nodeOnly,
  openBackend,
  pieces,
  runCipher,
  sample,
  usual,
} from './backends.js';

const node = createNodeDriver();
const ecbOnly = openBackend({
  drivers: [
    {
      name: 'ecb',
      cipher: (algorithm, key) => (algorithm === Alg.ecb ? node.cipher(algorithm, key) : undefined),
    },
  ],
});

function inOnePiece(name, key, iv, input, padding = false) {
  const cipher = createCipheriv(name, key, iv.length ? iv : null).setAutoPadding(padding);
  return Buffer.concat([cipher.update(input), cipher.final()]);
}

async function expectCipher(backend, spec, key, algorithm, iv, plain, expected) {
  const run = (direction, input) => runCipher(backend, spec, key, algorithm, direction, iv, pieces(input));
  expect(hex(await run('encrypt', plain))).toBe(hex(expected));
  expect(hex(await run('decrypt', expected))).toBe(hex(plain));
}

describe.each([
  ['aes-128', KeyType.aes(128), 16, [usual, nobleOnly]],
  ['aes-192', KeyType.aes(192), 16, [usual, nobleOnly]],
  ['aes-256', KeyType.aes(256), 16, [usual, nobleOnly]],
  ['aria-256', KeyType.aria(256), 16, [usual]],
  ['camellia-128', KeyType.camellia(128), 16, [usual]],
  ['des-ede', KeyType.des(128), 8, [usual]],
  ['des-ede3', KeyType.des(192), 8, [usual]],
])('%s in uneven pieces equals OpenSSL in one', (family, spec, block, backends) => {
  const key = sample(spec.bits / 8);

  test.each(['ecb', 'cbc', 'cbcPkcs7', 'cfb', 'ofb', ...(block === 16 ? ['ctr'] : [])])(
    '%s',
    async (mode) => {
      const isWhole = mode === 'ecb' || mode === 'cbc';
      const iv = mode === 'ecb' ? EMPTY : mode === 'ctr' ? Buffer.alloc(16, 0xff) : sample(block, 'iv');
      for (const plain of [0, 160, ...(isWhole ? [] : [5, 203])].map((length) => sample(length))) {
        const expected = inOnePiece(`${family}-${mode.slice(0, 3)}`, key, iv, plain, mode === 'cbcPkcs7');
        for (const backend of [...backends, ...(mode.startsWith('cbc') ? [] : [ecbOnly])]) {
          await expectCipher(backend, spec, key, Alg[mode], iv, plain, expected);
        }
      }
    },
  );
});

test('any way of cutting the input gives the same output', async () => {
  const [key, iv] = [sample(32), sample(16)];
  const modes = fc.constantFrom(Alg.cbcPkcs7, Alg.ctr, Alg.cfb, Alg.xts);
  const cuts = fc.array(fc.integer({ min: 1, max: 50 }), { minLength: 1 });
  await fc.assert(
    fc.asyncProperty(
      modes,
      cuts,
      fc.uint8Array({ minLength: 16, maxLength: 150 }),
      async (mode, sizes, plain) => {
        const run = (backend, parts) => runCipher(backend, KeyType.aes(), key, mode, 'encrypt', iv, parts);
        return (await run(nobleOnly, pieces(plain, sizes))).equals(await run(nodeOnly, [plain]));
      },
    ),
    { seed: 1 },
  );
});

test('single DES gives the CBC example of FIPS 81', async () => {
  const expected = bytes('e5c7cdde872bf27c 43e934008c389c0f 683788499a7c05f6');
  const [key, iv] = [bytes('0123456789abcdef'), bytes('1234567890abcdef')];
  await expectCipher(
    usual,
    KeyType.des(),
    key,
    Alg.cbc,
    iv,
    Buffer.from('Now is the time for all '),
    expected,
  );
});

test.each([16, 17, 31, 32, 33, 512, 525])('XTS of %i bytes equals OpenSSL', async (length) => {
  for (const bits of [128, 256]) {
    const [key, iv, plain] = [sample(bits / 4), sample(16), sample(length, 'text')];
    await expectCipher(
      usual,
      KeyType.aes(),
      key,
      Alg.xts,
      iv,
      plain,
      inOnePiece(`aes-${bits}-xts`, key, iv, plain),
    );
  }
});

test('CCM* without a tag is the ciphertext of CCM', async () => {
  const [key, nonce, plain] = [sample(16), sample(13), sample(70)];
  const expected = createCipheriv('aes-128-ccm', key, nonce, { authTagLength: 8 }).update(plain);
  await expectCipher(usual, KeyType.aes(), key, Alg.ccmStarNoTag, nonce, plain, expected);
});

test('ChaCha20 and XChaCha20 take every form of IV', async () => {
  const [key, plain] = [sample(32), sample(300)];
  const withCounter = (nonce) => Buffer.concat([bytes('07000000'), nonce]);
  const cases = [
    [
      KeyType.chacha20(),
      sample(12),
      inOnePiece('chacha20', key, Buffer.concat([Buffer.alloc(4), sample(12)]), plain),
    ],
    [
      KeyType.chacha20(),
      withCounter(sample(12)),
      inOnePiece('chacha20', key, withCounter(sample(12)), plain),
    ],
    [KeyType.chacha20(), sample(8), chacha20orig(key, sample(8), plain)],
    [KeyType.xchacha20(), sample(24), xchacha20(key, sample(24), plain)],
    [KeyType.xchacha20(), withCounter(sample(24)), xchacha20(key, sample(24), plain, undefined, 7)],
  ];
  for (const [spec, iv, expected] of cases) {
    for (const backend of [usual, nobleOnly])
      await expectCipher(backend, spec, key, Alg.streamCipher, iv, plain, expected);
  }
});

test('PKCS#7 padding is accepted exactly when it is right', async () => {
  const [key, iv] = [sample(16), sample(16, 'iv')];
  const decrypt = (block) =>
    runCipher(usual, KeyType.aes(), key, Alg.cbcPkcs7, 'decrypt', iv, [
      inOnePiece('aes-128-cbc', key, iv, block),
    ]);
  for (let count = 1; count <= 16; count++) {
    const block = Buffer.alloc(16, 0xaa).fill(count, 16 - count);
    expect(await decrypt(block)).toHaveLength(16 - count);
    await expectStatus('INVALID_PADDING', () => decrypt(flipped(block, 16 - count)));
  }
  await expectStatus('INVALID_PADDING', () => decrypt(Buffer.alloc(16, 17)));
});

test.each([
  ['INVALID_ARGUMENT', 'a partial block', KeyType.aes(128), Alg.cbc, 16, 17],
  ['INVALID_ARGUMENT', 'a short IV', KeyType.aes(128), Alg.ctr, 12, 16],
  ['INVALID_ARGUMENT', 'less than a block of XTS', KeyType.aes(256), Alg.xts, 16, 15],
  ['INVALID_ARGUMENT', 'a single key for XTS', KeyType.aes(128), Alg.xts, 16, 16],
  ['INVALID_ARGUMENT', 'a double key for CTR', KeyType.aes(512), Alg.ctr, 16, 16],
  ['INVALID_ARGUMENT', 'more than the CCM* counter covers', KeyType.aes(128), Alg.ccmStarNoTag, 13, 65536],
  ['BAD_STATE', 'no IV', KeyType.aes(128), Alg.cbc, 0, 16],
  ['BAD_STATE', 'an IV for ECB', KeyType.aes(128), Alg.ecb, 16, 16],
  ['NOT_SUPPORTED', 'a key of another cipher', KeyType.chacha20(), Alg.ctr, 16, 16],
])('%s for %s', async (status, _name, spec, algorithm, ivLength, length) => {
  await expectStatus(status, () =>
    runCipher(usual, spec, sample(spec.bits / 8), algorithm, 'encrypt', sample(ivLength), [sample(length)]),
  );
});

test('the ChaCha20 counter never wraps', async () => {
  const iv = Buffer.concat([bytes('feffffff'), sample(12)]);
  const run = (length) =>
    runCipher(usual, KeyType.chacha20(), sample(32), Alg.streamCipher, 'encrypt', iv, [sample(length)]);
  await expectStatus('SUCCESS', () => run(64));
  await expectStatus('INVALID_ARGUMENT', () => run(129));
});

describe.each([
  ['node', nodeOnly],
  ['noble', nobleOnly],
])('key wrap by %s', (_name, backend) => {
  test.each([
    [
      'RFC 3394, section 4.1',
      Alg.kw,
      '000102030405060708090a0b0c0d0e0f',
      '00112233445566778899aabbccddeeff',
      '1fa68b0a8112b447aef34bd8fb5a7b829d3e862371d2cfe5',
    ],
    [
      'RFC 5649, section 6',
      Alg.kwp,
      '5840df6e29b02af1ab493b705bf16ea1ae8338f4dcc176a8',
      '466f7250617369',
      'afbeb0f07dfbf5419200f2ccb50bb24f',
    ],
  ])('%s', async (_source, algorithm, wrappingKey, plain, wrapped) => {
    const key = await backend.importKey(KeyType.aes(), bytes(wrappingKey));
    expect(hex(await backend.wrap(key, algorithm, bytes(plain)))).toBe(wrapped);
    expect(hex(await backend.unwrap(key, algorithm, bytes(wrapped)))).toBe(plain);
    await expectStatus('INVALID_SIGNATURE', () => backend.unwrap(key, algorithm, flipped(bytes(wrapped))));
    await expectStatus('INVALID_ARGUMENT', () => backend.unwrap(key, algorithm, bytes(wrapped).subarray(1)));
    await expectStatus('INVALID_ARGUMENT', () => backend.wrap(key, algorithm, EMPTY));
  });
});
