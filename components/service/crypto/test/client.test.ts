import { beforeAll, describe, expect, test } from '@jest/globals';
import { createCipheriv, createHash, createHmac, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { Duplex, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { Alg, KeyType } from '../backend/psa/builders.js';
import { decryptChunks, encryptFile, readHeader, unlock } from '../client/encrypted-file.js';
import { RSA_TEST_KEY } from '../suite/rsa-test-key.js';
import { HMAC, startService, statusOf } from './rig.js';

const SHA256 = Alg.hash('sha256');
const SECRET = Buffer.from(Array.from({ length: 32 }, (_, index) => index));
const BOTH_WAYS = ['encrypt', 'decrypt'];
const DATA = randomBytes(150_000);

function inParts(data, size) {
  const count = Math.ceil(data.length / size);
  return Readable.from(
    Array.from({ length: count }, (_, index) => data.subarray(index * size, (index + 1) * size)),
  );
}

describe('streams', () => {
  // With room for one operation, a stream that left its own open would fail the next.
  const crypto = startService({ limits: { maxOperations: 1 } }).connect();

  test('hash, MAC and cipher are Node streams', async () => {
    const through = (stream) => buffer(inParts(DATA, 70_001).pipe(stream));
    expect(await through(crypto.hashStream(SHA256))).toEqual(createHash('sha256').update(DATA).digest());
    const macKey = await crypto.importKey(HMAC, SECRET);
    expect(await through(crypto.macStream(macKey))).toEqual(
      createHmac('sha256', SECRET).update(DATA).digest(),
    );
    const key = await crypto.importKey(
      { type: KeyType.aes(), algorithm: Alg.cbcPkcs7, usage: BOTH_WAYS },
      SECRET,
    );
    const iv = randomBytes(16);
    const reference = createCipheriv('aes-256-cbc', SECRET, iv);
    const expected = Buffer.concat([reference.update(DATA), reference.final()]);
    expect((await through(crypto.cipherStream(key, 'encrypt', { iv }))).equals(expected)).toBe(true);
  });

  test('web streams go in and through', async () => {
    const expected = createHash('sha256').update(DATA).digest('hex');
    const source = () => Readable.toWeb(inParts(DATA, 50_000));
    expect(Buffer.from(await crypto.hash(SHA256, source())).toString('hex')).toBe(expected);
    const digest = await buffer(source().pipeThrough(Duplex.toWeb(crypto.hashStream(SHA256))));
    expect(digest.toString('hex')).toBe(expected);
  });

  test('a source that breaks off gives no result, and leaves nothing open', async () => {
    async function* broken() {
      yield DATA;
      throw new Error('The disk is gone.');
    }
    await expect(crypto.hash(SHA256, broken())).rejects.toThrow('The disk is gone.');
    const hash = await crypto.startHash(SHA256);
    await expect(hash.update(broken())).rejects.toThrow('The disk is gone.');
    await expect(hash.finish()).rejects.toThrow('The disk is gone.');
    await hash.abort();
    const stream = crypto.hashStream(SHA256);
    await new Promise((resolve) => stream.write('text', () => stream.destroy().on('close', resolve)));
    expect(await statusOf(buffer(crypto.macStream(12345)))).toBe('INVALID_HANDLE');
    expect(await crypto.hash(SHA256, DATA)).toHaveLength(32);
  });
});

test('slips in names are refused with the near name', async () => {
  const crypto = startService().connect();
  await expect(crypto.generateKey({ ...HMAC, usage: ['signs'] })).rejects.toThrow('did you mean "sign"?');
  await expect(crypto.deriveBytes(Alg.hkdf('sha256'), { secret: 's', slat: 's' }, 1)).rejects.toThrow(
    '"salt"',
  );
});

describe('the encrypted file format', () => {
  const HEADER = 16 + 12 + 48;
  const CHUNK = 65_536 + 16;
  const crypto = startService().connect();
  const encrypt = async (id, data) => buffer(await encryptFile(crypto, id, inParts(data, 40_000)));
  async function decrypt(id, data, size = 30_000) {
    const file = await readHeader(inParts(data, size));
    return buffer(decryptChunks(await unlock(crypto, id, file), file.body));
  }
  let key;
  let sealed;
  beforeAll(async () => {
    key = await crypto.importKey({ type: KeyType.aes(), algorithm: Alg.gcm, usage: BOTH_WAYS }, SECRET);
    sealed = await encrypt(key, DATA);
  });

  test("version 1, as written with Python's cryptography package, opens", async () => {
    const file = fs.readFileSync(new URL('fixtures/encrypted-v1.bin', import.meta.url));
    expect((await decrypt(key, file, 1)).toString()).toBe('attack at dawn');
  });

  test.each([0, 1, 65_535, 65_536, 65_537, 131_072])('%i bytes come back', async (length) => {
    const file = await encrypt(key, DATA.subarray(0, length));
    expect(file).toHaveLength(HEADER + length + 16 * (Math.floor(length / 65_536) + 1));
    expect((await decrypt(key, file)).equals(DATA.subarray(0, length))).toBe(true);
  });

  test.each([
    ['xchacha20-poly1305', KeyType.xchacha20(), Alg.xchacha20Poly1305, SECRET],
    ['ccm', KeyType.aes(), Alg.withMinTagLength(Alg.ccm, 8), SECRET],
    ['rsa-oaep', KeyType.rsa(), Alg.rsaOaep('sha256'), RSA_TEST_KEY],
  ])('a key for %s serves', async (_name, type, algorithm, material) => {
    const id = await crypto.importKey({ type, algorithm, usage: BOTH_WAYS }, material);
    expect((await decrypt(id, await encrypt(id, Buffer.from('text')))).toString()).toBe('text');
  });

  test('truncation, reordering, splicing and additions are detected', async () => {
    const header = sealed.subarray(0, HEADER);
    const [a, b, last] = [0, 1, 2].map((index) => sealed.subarray(HEADER + index * CHUNK).subarray(0, CHUNK));
    const otherHeader = (await encrypt(key, DATA)).subarray(0, HEADER);
    const forgeries = [[header], [header, a], [header, a, b], [header, a, last], [header, b, a, last]];
    forgeries.push(
      [otherHeader, a, b, last],
      [sealed, Buffer.alloc(1)],
      [sealed.subarray(0, -1)],
      [header.subarray(0, 30)],
    );
    for (const parts of forgeries)
      expect(await statusOf(decrypt(key, Buffer.concat(parts)))).toBe('INVALID_SIGNATURE');
  });

  test('any changed bit is detected', async () => {
    const place = fc.oneof(fc.nat(HEADER), fc.nat(sealed.length - 1));
    const property = fc.asyncProperty(place, fc.nat(7), async (at, bit) => {
      const changed = Buffer.from(sealed);
      changed[at] ^= 1 << bit;
      return (await statusOf(decrypt(key, changed))) !== 'SUCCESS';
    });
    await fc.assert(property, { seed: 1, numRuns: 150 });
  });
});
