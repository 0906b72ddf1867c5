import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { execFileSync } from 'node:child_process';
import { createCipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { retain } from '../../../../protocols/runtime/spare-buffers.js';
import { testWith } from '../../../testing/test/outside-programs.js';
import { EncryptedStore } from '../backend/encrypted/encrypted-store.js';
import { keysFromRoot, parseRootKey } from '../backend/encrypted/keys.js';
import { RamBlockStore } from '../backend/ram-device.js';

const SALT = Buffer.from('cf9e66f196912d7850a718321f485094', 'hex');
const cipherOf = async (mode, root) => (await keysFromRoot(mode, Buffer.from(root), SALT)).cipher;

function encryptBlockByBlock(root, lba, blockSize, plaintext) {
  const key = (info) => Buffer.from(hkdfSync('sha256', root, SALT, info, root.length));
  const [aes, dataKey, ivKey] = [`aes-${root.length * 8}`, key('ESSIV'), key('DECRYPT')];
  const blocks = Array.from({ length: plaintext.length / blockSize }, (_, index) => {
    const number = Buffer.alloc(16);
    number.writeBigUInt64LE(BigInt(lba + index));
    const iv = createCipheriv(`${aes}-ecb`, ivKey, null).update(number);
    return createCipheriv(`${aes}-cbc`, dataKey, iv).update(
      plaintext.subarray(index * blockSize, (index + 1) * blockSize),
    );
  });
  return Buffer.concat(blocks);
}

test.each([16, 24, 32])(
  'batched CBC-ESSIV with a key of %i bytes equals one OpenSSL cipher per block',
  async (length) => {
    const root = randomBytes(length);
    const cipher = await cipherOf('cbc-essiv', root);
    const lbas = fc.oneof(fc.nat(), fc.integer({ min: 2 ** 32 - 40, max: 2 ** 32 }), fc.constant(2 ** 52));
    const property = fc.property(
      lbas,
      fc.constantFrom(16, 48, 512, 4096),
      fc.integer({ min: 1, max: 70 }),
      fc.nat(4),
      (lba, blockSize, count, shift) => {
        const shifted = (bytes) => Buffer.concat([Buffer.alloc(shift), bytes]).subarray(shift);
        const plaintext = randomBytes(blockSize * count);
        const expected = encryptBlockByBlock(root, lba, blockSize, plaintext);
        return (
          expected.equals(cipher.encrypt(lba, blockSize, shifted(plaintext))) &&
          plaintext.equals(cipher.decrypt(lba, blockSize, shifted(expected)))
        );
      },
    );
    fc.assert(property, { seed: 3, numRuns: 60 });
    // Past 8 MiB the work moves to OpenSSL's own functions, which write to a buffer on loan.
    expect(retain(cipher.decrypt(0, 512, Buffer.alloc(2 ** 14)))).toBe(false);
    cipher.encrypt(0, 512, Buffer.alloc(2 ** 23));
    fc.assert(property, { seed: 4, numRuns: 60 });
    expect(retain(cipher.decrypt(0, 512, Buffer.alloc(2 ** 14)))).toBe(true);
  },
);

testWith('/usr/lib/python3/dist-packages/cryptography')(
  "XTS equals that of Python's cryptography",
  async () => {
    const script = `
import sys
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
salt, data = bytes.fromhex(sys.argv[1]), sys.stdin.buffer.read()
for size in 16, 32:
    key = b''.join(HKDF(hashes.SHA256(), size, salt, info).derive(data[:size]) for info in (b'XTS-DATA', b'XTS-TWEAK'))
    for i in 0, 1:
        tweak = modes.XTS((2**32 - 1 + i).to_bytes(16, 'little'))
        print(Cipher(algorithms.AES(key), tweak).encryptor().update(data[i * 512:][:512]).hex(), end='')
    print()`;
    const data = randomBytes(1024);
    const lines = execFileSync('/usr/bin/python3', ['-c', script, SALT.toString('hex')], {
      input: data,
      encoding: 'utf8',
    }).split('\n');
    for (const [index, size] of [16, 32].entries()) {
      const cipher = await cipherOf('xts', data.subarray(0, size));
      expect(cipher.encrypt(2 ** 32 - 1, 512, data).toString('hex')).toBe(lines[index]);
      expect(cipher.decrypt(2 ** 32 - 1, 512, Buffer.from(lines[index], 'hex')).equals(data)).toBe(true);
    }
  },
);

test('stored blocks of 0xFF or zeros read as erased, and the same plaintext is encrypted', async () => {
  const [root, ram] = [randomBytes(32), new RamBlockStore({ blockSize: 16, blockCount: 4 })];
  const [raw, clear] = [
    await ram.open('a'),
    await new EncryptedStore(ram, await cipherOf('cbc-essiv', root)).open('a'),
  ];
  const plaintext = Buffer.alloc(32).fill(0xff, 16);
  await raw.write(0, Buffer.alloc(16));
  await clear.write(2, plaintext);
  expect(Buffer.concat([Buffer.alloc(32, 0xff), plaintext]).equals(await clear.read(0, 4))).toBe(true);
  expect(encryptBlockByBlock(root, 2, 16, plaintext).equals(await raw.read(2, 2))).toBe(true);
});

test('a call cannot overtake a long run that goes in slices', async () => {
  const store = new EncryptedStore(
    new RamBlockStore({ blockSize: 512, blockCount: 5000 }),
    await cipherOf('cbc-essiv', randomBytes(32)),
  );
  const [first, second, data] = [await store.open('a'), await store.open('b'), randomBytes(5000 * 512)];
  const [, all] = await Promise.all([first.write(0, data), second.read(0, 5000), first.erase(4999, 1)]);
  expect(data.equals(all)).toBe(true);
  expect((await second.read(4999, 1))[511]).toBe(0xff);
});

const KEY = Buffer.from('0a20fffe0d0a8081828384858687888990919293949596979899a0a1a2a3200a', 'hex');
test.each([
  ['raw, with white space at both ends', KEY],
  ['raw with a line end', Buffer.concat([KEY, Buffer.from('\r\n')])],
  ['openssl rand -hex', Buffer.from(`${KEY.toString('hex')}\n`)],
  ['upper case with 0x', Buffer.from(`0x${KEY.toString('hex').toUpperCase()}`)],
  ['PowerShell', Buffer.from(`\ufeff${KEY.toString('hex')}\r\n`, 'utf16le')],
  ['openssl rand -base64', Buffer.from(`${KEY.toString('base64')}\n`)],
])('root key: %s', (_form, secret) => {
  expect(parseRootKey(secret, 256, 'root.key').equals(KEY)).toBe(true);
});

test.each([Buffer.alloc(0), KEY.subarray(1), Buffer.concat([KEY, KEY]), Buffer.from('correct horse')])(
  'a root key of another size is refused (%#)',
  (secret) => {
    expect(() => parseRootKey(secret, 256, 'root.key')).toThrow(
      `root.key has ${secret.length} bytes, but key-bits 256 needs 32`,
    );
  },
);
