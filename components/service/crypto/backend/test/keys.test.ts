import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { execFileSync } from 'node:child_process';
import { createPrivateKey, createPublicKey, generateKeyPairSync } from 'node:crypto';
import path from 'node:path';
import { testWith } from '../../../../testing/test/outside-programs.js';
import { scratchFolder } from '../../../../testing/test/scratch.js';
import { signatureFromDer, signatureToDer } from '../formats/ecdsa-signature.js';
import { decodeKey, encodeKey } from '../formats/key-file.js';
import { Alg, KeyType } from '../psa/builders.js';
import { CURVE_NAMES } from '../psa/key-type.js';
import {
  bytes,
  EMPTY,
  expectStatus,
  flipped,
  hex,
  nobleOnly,
  openBackend,
  sample,
  statusOf,
  usual,
} from './backends.js';

const P256 = KeyType.ecc('secp256r1');
const P256_ORDER = bytes('ffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551');
const shape = ({ type, bits, data }) => ({ type, bits, data: hex(data) });
const openssl = (command, input) => execFileSync('openssl', command.split(' '), { input, stdio: 'pipe' });
const rsa = generateKeyPairSync('rsa', { modulusLength: 512 }).privateKey;
const rsaData = rsa.export({ type: 'pkcs1', format: 'der' });

describe('import', () => {
  test.each([
    ['INVALID_ARGUMENT', 'no data', KeyType.raw(), EMPTY],
    ['INVALID_ARGUMENT', 'an AES key of 120 bits', KeyType.aes(), sample(15)],
    ['INVALID_ARGUMENT', 'a size other than stated', KeyType.aes(256), sample(16)],
    ['NOT_SUPPORTED', 'too many bytes', KeyType.raw(), sample(8192)],
    ['NOT_SUPPORTED', 'an unknown type', { type: 0x2002, bits: 0 }, sample(16)],
    ['INVALID_ARGUMENT', 'the scalar 0', P256, Buffer.alloc(32)],
    ['INVALID_ARGUMENT', 'the order as scalar', P256, P256_ORDER],
    ['SUCCESS', 'the largest scalar', P256, flipped(P256_ORDER, -1)],
    [
      'INVALID_ARGUMENT',
      'a point off the curve',
      KeyType.publicOf(P256),
      Buffer.concat([bytes('04'), sample(64)]),
    ],
    ['INVALID_ARGUMENT', 'an FFDH key above the prime', KeyType.ffdh(), Buffer.alloc(256, 0xff)],
    ['SUCCESS', 'a small RSA key', KeyType.rsa(), rsaData],
    [
      'INVALID_ARGUMENT',
      'an RSA key with more after it',
      KeyType.rsa(),
      Buffer.concat([rsaData, bytes('00')]),
    ],
    ['INVALID_ARGUMENT', 'an RSA pair as public key', KeyType.publicOf(KeyType.rsa()), rsaData],
  ])('%s for %s', async (status, _name, spec, data) => {
    await expectStatus(status, () => usual.importKey(spec, data));
    if (spec.bits === 256) await expectStatus(status, () => nobleOnly.importKey(spec, data));
  });

  test('an RSA key with any one byte changed is refused', async () => {
    const statuses = new Set();
    for (let at = 0; at < rsaData.length; at++)
      statuses.add(await statusOf(() => usual.importKey(KeyType.rsa(), flipped(rsaData, at))));
    statuses.delete('NOT_SUPPORTED');
    expect([...statuses]).toEqual(['INVALID_ARGUMENT']);
  });

  test('an X25519 key gets its fixed bits', async () => {
    expect(hex((await usual.importKey(KeyType.ecc('x25519'), Buffer.alloc(32, 0xff))).data)).toBe(
      `f8${'ff'.repeat(30)}7f`,
    );
  });
});

describe('generation', () => {
  test('an RSA key has the size and exponent asked for', async () => {
    for (const [given, publicExponent] of [
      [undefined, 65537n],
      [bytes('0003'), 3n],
    ]) {
      const key = Buffer.from((await usual.generateKey(KeyType.rsa(1024), given)).data);
      expect({ ...createPrivateKey({ key, format: 'der', type: 'pkcs1' }).asymmetricKeyDetails }).toEqual({
        modulusLength: 1024,
        publicExponent,
      });
    }
  });

  test.each(
    [
      ['INVALID_ARGUMENT', KeyType.aes(0)],
      ['INVALID_ARGUMENT', KeyType.raw(9)],
      ['INVALID_ARGUMENT', KeyType.publicOf(P256)],
      ['INVALID_ARGUMENT', KeyType.rsa(1024), bytes('04')],
      ['INVALID_ARGUMENT', P256, bytes('03')],
      ['NOT_SUPPORTED', KeyType.rsa(512)],
      ['NOT_SUPPORTED', KeyType.rsa(4104)],
      ['NOT_SUPPORTED', KeyType.ffdh(1024)],
      ['NOT_SUPPORTED', { ...P256, bits: 128 }],
    ].map(([status, spec, exponent]) => [status, spec, exponent]),
  )('%s for %j', async (status, spec, exponent) => {
    await expectStatus(status, () => usual.generateKey(spec, exponent));
  });

  test.each([
    [
      'a weak DES key',
      KeyType.des(64),
      ['1f1f1f1f0e0e0e0e', '00fe00fe00fe00fe', 'e01fe01ff10ef10e', '0022446688aaccee'],
      '0123456789abcdef',
    ],
    [
      'a scalar above n - 2',
      P256,
      [hex(flipped(P256_ORDER, -1)), `${'00'.repeat(31)}ff`],
      `${'00'.repeat(30)}0100`,
    ],
  ])('%s is discarded', async (_name, spec, draws, expected) => {
    const keys = () => ({});
    const backend = openBackend({
      drivers: [{ name: 'scripted', random: () => bytes(draws.shift()), keys }],
    });
    expect(hex((await backend.generateKey(spec)).data)).toBe(expected);
  });
});

test('a key is wiped and freed when its owner and its operations have all released it', async () => {
  const key = await usual.importKey(KeyType.hmac(), Buffer.alloc(32, 1));
  const freed = [];
  key.prepared(
    () => 'native',
    (value) => freed.push(value),
  );
  const operation = await usual.mac(key, Alg.hmac('sha256'));
  key.release();
  expect([key.data[0], freed]).toEqual([1, []]);
  operation.finish();
  operation.abort();
  expect([hex(key.data), freed]).toEqual(['00'.repeat(32), ['native']]);
  await expectStatus('INVALID_HANDLE', () => usual.mac(key, Alg.hmac('sha256')));
});

describe('key files', () => {
  testWith('openssl').each([
    'RSA -pkeyopt rsa_keygen_bits:1024',
    ...[2048, 3072, 4096, 6144, 8192].map((bits) => `DH -pkeyopt group:ffdhe${bits}`),
    ...CURVE_NAMES.map((curve) =>
      /^(x|ed)/.test(curve) ? curve : `EC -pkeyopt group:${curve.replace(/^secp(192|256)r1/, 'P-$1')}`,
    ),
  ])('a key from "openssl genpkey -algorithm %s" makes the round trip', async (algorithm) => {
    const pem = openssl(`genpkey -algorithm ${algorithm}`);
    const publicPem = createPublicKey(pem).export({ type: 'spki', format: 'pem' });
    const [pair, publicKey] = [decodeKey(pem), decodeKey(publicPem)];
    expect(hex((await usual.importKey(pair, pair.data)).data)).toBe(hex(pair.data));
    expect(encodeKey(await usual.importKey(publicKey, publicKey.data), 'pem').toString()).toBe(publicPem);
    expect(openssl('pkey -pubout', encodeKey(pair, 'pem')).toString()).toBe(publicPem);
    expect(shape(decodeKey(encodeKey(pair, 'der')))).toEqual(shape(pair));
  });

  testWith('openssl')('older forms, compressed points and certificates are read', async () => {
    const key = await usual.generateKey(P256);
    const pem = encodeKey(key, 'pem');
    const file = path.join(scratchFolder({ 'key.pem': pem }), 'key.pem');
    const publicKey = { ...KeyType.publicOf(P256), data: hex(await usual.exportPublicKey(key)) };
    for (const form of ['PEM', 'DER']) {
      expect(shape(decodeKey(openssl(`ec -outform ${form}`, pem)))).toEqual(shape(key));
      expect(shape(decodeKey(openssl(`ec -pubout -conv_form compressed -outform ${form}`, pem)))).toEqual(
        publicKey,
      );
      expect(shape(decodeKey(openssl(`req -x509 -subj /CN=x -key ${file} -outform ${form}`)))).toEqual(
        publicKey,
      );
      const pkcs1 = { type: 'pkcs1', format: form.toLowerCase() };
      expect(hex(decodeKey(rsa.export(pkcs1)).data)).toBe(hex(rsaData));
      expect(decodeKey(createPublicKey(rsa).export(pkcs1))).toMatchObject(KeyType.publicOf(KeyType.rsa(512)));
    }
  });

  test('PEM is read however it was saved', async () => {
    const key = await usual.generateKey(P256);
    const pem = encodeKey(key, 'pem').toString();
    const variants = [
      `\ufeff${pem}`,
      Buffer.from(`\ufeff${pem}`),
      Buffer.from(`\ufeff${pem}`, 'utf16le'),
      pem.replaceAll('\n', '\r\n'),
      pem.replaceAll('\n', '\r'),
      `Clé de test\n\n${pem.replace(/^/gm, '    ')}`,
      Buffer.from(`Clé de test\n${pem.trim()}`, 'latin1'),
    ];
    for (const variant of variants) expect(shape(decodeKey(variant))).toEqual(shape(key));
  });

  test.each(['pem', 'der'])('an encrypted %s key needs its passphrase', async (format) => {
    const key = await usual.generateKey(KeyType.ecc('ed25519'));
    const file = encodeKey(key, format, { passphrase: 'right' });
    expect(shape(decodeKey(file, { passphrase: 'right' }))).toEqual(shape(key));
    expect(() => decodeKey(file)).toThrow('give its passphrase');
    expect(() => decodeKey(file, { passphrase: 'wrong' })).toThrow('does not open');
  });

  test('what is no key is refused by name', () => {
    for (const file of ['', 'hello', sample(100), rsaData.subarray(0, 100)])
      expect(() => decodeKey(file)).toThrow('not a key');
    expect(() => encodeKey({ ...KeyType.aes(128), data: sample(16) }, 'pem')).toThrow('has no PKCS#8');
  });
});

test('ECDSA signatures keep their value through DER', () => {
  const half = (length) =>
    fc
      .tuple(fc.uint8Array({ minLength: length, maxLength: length }), fc.nat(length))
      .map(([data, zeros]) => data.fill(0, 0, zeros));
  const signature = fc.constantFrom(24, 32, 66).chain((length) => fc.tuple(half(length), half(length)));
  fc.assert(
    fc.property(signature, (parts) => {
      const raw = Buffer.concat(parts);
      const der = signatureToDer(raw);
      return (
        raw.equals(signatureFromDer(der, 4 * raw.length)) &&
        signatureFromDer(der.subarray(0, -1), 4 * raw.length) === undefined
      );
    }),
    { seed: 1 },
  );
});
