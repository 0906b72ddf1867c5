import { describe, expect, test } from '@jest/globals';
import { xchacha20poly1305 } from '@noble/ciphers/chacha.js';
import { createCipheriv } from 'node:crypto';
import { createNobleDriver } from '../drivers/noble/noble-driver.js';
import { createNodeDriver } from '../drivers/node/node-driver.js';
import { Alg, KeyType } from '../psa/builders.js';
import {
  EMPTY,
  expectStatus,
  flipped,
  hex,
  nobleOnly,
  openBackend,
  pieces,
  sample,
  usual,
} from './backends.js';

/** Builds GCM from ECB and GHASH, as the usual drivers do for Camellia alone. */
const composing = openBackend({
  drivers: [{ name: 'parts', cipher: createNodeDriver().cipher, ghash: createNobleDriver().ghash }],
});

function inOnePiece(name, key, nonce, additional, plain, authTagLength) {
  if (name === 'xchacha20-poly1305')
    return Buffer.from(xchacha20poly1305(key, nonce, additional).encrypt(plain));
  const cipher = createCipheriv(name, key, nonce, { authTagLength });
  cipher.setAAD(additional, { plaintextLength: plain.length });
  return Buffer.concat([cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
}

async function feed(backend, key, algorithm, direction, nonce, additional, input) {
  const operation = await backend.aead(key, algorithm, direction);
  operation.setLengths(additional.length, input.length);
  operation.setNonce(nonce);
  pieces(additional, additional.length > 1000 ? [999] : undefined).forEach((part) =>
    operation.updateAdditional(part),
  );
  const output = pieces(input).map((part) => operation.update(part));
  expect(output.map((part) => part.length)).toEqual(pieces(input).map((part) => part.length));
  return { operation, text: Buffer.concat(output) };
}

describe.each([
  ['aes-128-gcm', KeyType.aes(128), Alg.gcm, [12, 1, 16, 128], [16, 4, 13], [usual, nobleOnly]],
  ['aria-256-gcm', KeyType.aria(256), Alg.gcm, [12, 60], [16], [usual, composing]],
  ['aes-256-ccm', KeyType.aes(256), Alg.ccm, [7, 13], [16, 4, 10], [usual, nobleOnly]],
  ['aria-128-ccm', KeyType.aria(128), Alg.ccm, [12], [8], [usual]],
  ['chacha20-poly1305', KeyType.chacha20(), Alg.chacha20Poly1305, [12], [16], [usual, nobleOnly]],
  ['xchacha20-poly1305', KeyType.xchacha20(), Alg.xchacha20Poly1305, [24], [16], [usual, nobleOnly]],
])('%s', (name, spec, base, nonceLengths, tagLengths, backends) => {
  const shapes = nonceLengths.flatMap((nonce) => tagLengths.map((tag) => [nonce, tag]));

  test.each(shapes)(
    'nonce %i, tag %i: each update answers in full, as one piece would',
    async (nonceLength, tagLength) => {
      const key = await usual.importKey(spec, sample(spec.bits / 8));
      const [algorithm, nonce] = [Alg.withTagLength(base, tagLength), sample(nonceLength)];
      const long = tagLength === 16 && nonceLength === nonceLengths[0] ? [[0xff00, 16]] : [];
      for (const [additional, plain] of [[0, 1], [21, 0], [14, 203], ...long].map((pair) =>
        pair.map((n) => sample(n)),
      )) {
        const expected = inOnePiece(
          name,
          key.data,
          nonce,
          additional,
          plain.length ? plain : sample(1).subarray(1),
          tagLength,
        );
        const [text, tag] = [expected.subarray(0, plain.length), expected.subarray(plain.length)];
        for (const backend of backends) {
          const sealed = await feed(backend, key, algorithm, 'encrypt', nonce, additional, plain);
          expect(hex(sealed.text) + hex(sealed.operation.finish())).toBe(hex(expected));
          const open = () => feed(backend, key, algorithm, 'decrypt', nonce, additional, text);
          const opened = await open();
          opened.operation.verify(tag);
          expect(hex(opened.text)).toBe(hex(plain));
          await expectStatus('INVALID_SIGNATURE', async () =>
            (await open()).operation.verify(flipped(tag, -1)),
          );
        }
      }
    },
  );
});

test('a GCM tag is accepted only at the length that the algorithm declares', async () => {
  const key = await usual.importKey(KeyType.aes(), sample(16));
  const tag = inOnePiece('aes-128-gcm', key.data, sample(12), EMPTY, EMPTY, 16);
  for (const backend of [usual, nobleOnly]) {
    for (const declared of [4, 12, 16]) {
      for (const length of [0, 4, 8, 12, 15, 16]) {
        const { operation } = await feed(
          backend,
          key,
          Alg.withTagLength(Alg.gcm, declared),
          'decrypt',
          sample(12),
          EMPTY,
          EMPTY,
        );
        await expectStatus(length === declared ? 'SUCCESS' : 'INVALID_SIGNATURE', () =>
          operation.verify(tag.subarray(0, length)),
        );
      }
    }
  }
});

test('a long CCM message gets a nonce that leaves room for its length', async () => {
  const operation = await usual.aead(await usual.generateKey(KeyType.aes(128)), Alg.ccm, 'encrypt');
  operation.setLengths(0, 65536);
  expect(operation.generateNonce()).toHaveLength(12);
});

const STEPS = {
  lengths: (operation) => operation.setLengths(2, 3),
  hugeLengths: (operation) => operation.setLengths(0, 65536),
  nonce: (operation) => operation.setNonce(sample(13)),
  emptyNonce: (operation) => operation.setNonce(EMPTY),
  generate: (operation) => operation.generateNonce(),
  additional: (operation) => operation.updateAdditional(sample(2)),
  text: (operation) => operation.update(sample(3)),
  finish: (operation) => operation.finish(),
  verify: (operation) => operation.verify(sample(16)),
};

test.each([
  ['SUCCESS', 'ccm encrypt nonce lengths additional text finish'],
  ['SUCCESS', 'gcm encrypt generate text text finish'],
  ['BAD_STATE', 'gcm encrypt text'],
  ['BAD_STATE', 'gcm encrypt nonce nonce'],
  ['BAD_STATE', 'gcm encrypt nonce text additional'],
  ['BAD_STATE', 'gcm encrypt nonce additional lengths'],
  ['BAD_STATE', 'gcm encrypt nonce verify'],
  ['BAD_STATE', 'gcm encrypt nonce finish text'],
  ['BAD_STATE', 'gcm decrypt generate'],
  ['BAD_STATE', 'gcm decrypt nonce finish'],
  ['BAD_STATE', 'ccm encrypt nonce text'],
  ['INVALID_ARGUMENT', 'gcm encrypt emptyNonce'],
  ['INVALID_ARGUMENT', 'ccm encrypt hugeLengths nonce'],
  ['INVALID_ARGUMENT', 'gcm encrypt lengths nonce text'],
  ['INVALID_ARGUMENT', 'gcm encrypt lengths nonce additional additional'],
  ['INVALID_ARGUMENT', 'ccm encrypt lengths nonce additional text text'],
  ['INVALID_ARGUMENT', 'ccm encrypt lengths nonce additional finish'],
])('%s at the end of: %s', async (status, script) => {
  const [algorithm, direction, ...steps] = script.split(' ');
  const operation = await usual.aead(await usual.generateKey(KeyType.aes(128)), Alg[algorithm], direction);
  steps.slice(0, -1).forEach((step) => STEPS[step](operation));
  await expectStatus(status, () => STEPS[steps.at(-1)](operation));
  operation.abort();
});

test('Camellia-GCM gives test case 2 of draft-kato-ipsec-camellia-gcm', async () => {
  const key = await usual.importKey(KeyType.camellia(), Buffer.alloc(16));
  const { operation, text } = await feed(
    usual,
    key,
    Alg.gcm,
    'encrypt',
    Buffer.alloc(12),
    EMPTY,
    Buffer.alloc(16),
  );
  expect([hex(text), hex(operation.finish())]).toEqual([
    'defe3e0b5c54c94b4f2a0f5a46f6210d',
    'f672b94d192266c7c8c8dbb427cc989a',
  ]);
});
