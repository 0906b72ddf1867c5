import assert from 'node:assert/strict';
import { createCipheriv, randomBytes } from 'node:crypto';
import { assertFails } from '../../../testing/suite.js';
import { Alg, KeyType } from '../backend/psa/builders.js';
import { assertBytes, type CryptoBench, cryptoSuite } from './bench.js';

const SECRET = Buffer.alloc(32, 7);
const IV = Buffer.alloc(16, 9);
const NONCE = IV.subarray(0, 12);
const HEADER = Buffer.from('header');

function keyFor(bench: CryptoBench, algorithm: number, type = KeyType.aes()): Promise<number> {
  return bench.import({ type, algorithm, usage: ['encrypt', 'decrypt'] }, SECRET);
}

function cbcByNode(plaintext: Uint8Array, iv: Uint8Array = IV): Buffer {
  const cipher = createCipheriv('aes-256-cbc', SECRET, iv);
  return Buffer.concat([cipher.update(plaintext), cipher.final()]);
}

function aeadByNode(name: string, plaintext: Uint8Array, nonce: Uint8Array = NONCE): Buffer {
  const cipher = createCipheriv(name as 'aes-256-ccm', SECRET, nonce, { authTagLength: 16 });
  cipher.setAAD(HEADER, { plaintextLength: plaintext.length });
  return Buffer.concat([cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]);
}

const AEADS = [
  { name: 'aes-256-gcm', algorithm: Alg.gcm, type: KeyType.aes() },
  { name: 'aes-256-ccm', algorithm: Alg.ccm, type: KeyType.aes() },
  { name: 'chacha20-poly1305', algorithm: Alg.chacha20Poly1305, type: KeyType.chacha20() },
];

export default cryptoSuite('ciphers', {
  async 'a cipher takes input of any length, with a random IV or a given one'(bench) {
    const key = await keyFor(bench, Alg.cbcPkcs7);
    for (const plaintext of [randomBytes(0), randomBytes(33), randomBytes(70_000)]) {
      const { iv, ciphertext } = await bench.crypto.cipherEncrypt(key, plaintext);
      assertBytes(ciphertext, cbcByNode(plaintext, iv));
      assertBytes(await bench.crypto.cipherDecrypt(key, cbcByNode(plaintext), { iv: IV }), plaintext);
    }
  },

  async 'updates that are not whole blocks give the same output as one update'(bench) {
    const key = await keyFor(bench, Alg.cbcPkcs7);
    const operation = await bench.wire.cipherEncryptSetup({ id: key, alg: Alg.cbcPkcs7 });
    await bench.wire.cipherSetIv({ ...operation, iv: IV });
    // The longest record completes a buffered block, and so yields more than a record holds.
    const parts = [15, 0xffff, 0, 1, 17].map((length) => randomBytes(length));
    const replies = await Promise.all([
      ...parts.map((data) => bench.wire.cipherUpdate({ ...operation, data })),
      bench.wire.cipherFinish(operation),
    ]);
    assertBytes(Buffer.concat(replies.map(({ data }) => data)), cbcByNode(Buffer.concat(parts)));
  },

  async 'a step out of order ends a cipher operation'(bench) {
    const cipher = await bench.crypto.startCipher(await keyFor(bench, Alg.ctr), 'encrypt');
    await assertFails(cipher.update('no IV yet'), 'BAD_STATE');
    await assertFails(cipher.setIv(IV), 'BAD_STATE');
    await cipher.abort();
  },

  async 'an AEAD takes input of any length, and refuses a change'(bench) {
    const options = { additionalData: HEADER };
    for (const { name, algorithm, type } of AEADS) {
      const key = await keyFor(bench, algorithm, type);
      for (const plaintext of [randomBytes(21), randomBytes(66_000)]) {
        const sealed = await bench.crypto.aeadEncrypt(key, NONCE, plaintext, options);
        assertBytes(sealed, aeadByNode(name, plaintext));
        assertBytes(await bench.crypto.aeadDecrypt(key, NONCE, sealed, options), plaintext);
        await assertFails(bench.crypto.aeadDecrypt(key, NONCE, sealed), 'INVALID_SIGNATURE');
      }
    }
  },

  async 'an AEAD update gives as many bytes as it takes'(bench) {
    for (const { name, algorithm, type } of AEADS) {
      const aead = await bench.crypto.startAead(await keyFor(bench, algorithm, type), 'encrypt');
      const parts = [1, 18, 5].map((length) => randomBytes(length));
      await aead.setLengths(HEADER.length, 24);
      const nonce = await aead.generateNonce();
      await aead.updateAdditionalData(HEADER);
      const outputs = await Promise.all(parts.map((part) => aead.update(part)));
      assert.deepEqual(
        outputs.map(({ length }) => length),
        [1, 18, 5],
      );
      assertBytes(
        Buffer.concat([...outputs, await aead.finish()]),
        aeadByNode(name, Buffer.concat(parts), nonce),
      );
    }
  },

  async 'a short GCM tag is accepted only at the length that the algorithm declares'(bench) {
    const key = await keyFor(bench, Alg.withMinTagLength(Alg.gcm, 4));
    const tag = aeadByNode('aes-256-gcm', Buffer.alloc(0));
    async function check(declared: number, given: number): Promise<void> {
      const aead = await bench.crypto.startAead(key, 'decrypt', {
        algorithm: Alg.withTagLength(Alg.gcm, declared),
      });
      await Promise.all([aead.setNonce(NONCE), aead.updateAdditionalData(HEADER)]);
      await aead.verify(tag.subarray(0, given));
    }
    await check(8, 8);
    for (const [declared, given] of [
      [16, 8],
      [8, 4],
      [8, 16],
      [16, 0],
    ]) {
      await assertFails(check(declared, given), 'INVALID_SIGNATURE');
    }
  },
});
