// AES-CBC with one IV per block. A cipher object per block would cost ten times the cipher itself, so whole runs
// go through OpenSSL contexts that stay open, and only the chaining between 16-byte pieces is done here.
import { type Cipher, createCipheriv, createDecipheriv, createSecretKey, type KeyObject } from 'node:crypto';
import { openCipher } from '../../../../../external/openssl-cipher.js';
import { takeBuffer } from '../../../../../protocols/runtime/spare-buffers.js';
import { ownCopy } from '../../../../common/bytes.js';
import { AES_BLOCK_BYTES, type BlockCipher, blockNumbers } from './block-cipher.js';

const PIECE_WORDS = AES_BLOCK_BYTES / 4;
/** Loading the native library takes about as long as this much work does. */
const BULK_BYTES = 8 * 1024 * 1024;

function wordsOf(bytes: Uint8Array): Int32Array {
  const { buffer, byteOffset, length } = bytes.byteOffset % 4 === 0 ? bytes : ownCopy(bytes);
  return new Int32Array(buffer, byteOffset, length / 4);
}

/**
 * Stores the piece of each block that was just encrypted at word `at` of that block, and sets `lanes` to it
 * XORed with the block's next piece, where there is one.
 */
function advance(
  encrypted: Int32Array,
  lanes: Int32Array,
  blocks: Int32Array,
  at: number,
  stride: number,
): void {
  const next = at + PIECE_WORDS < stride ? PIECE_WORDS : 0;
  for (let lane = 0; lane < lanes.length; lane += PIECE_WORDS, at += stride) {
    lanes[lane] = (blocks[at] = encrypted[lane]) ^ blocks[at + next];
    lanes[lane + 1] = (blocks[at + 1] = encrypted[lane + 1]) ^ blocks[at + next + 1];
    lanes[lane + 2] = (blocks[at + 2] = encrypted[lane + 2]) ^ blocks[at + next + 2];
    lanes[lane + 3] = (blocks[at + 3] = encrypted[lane + 3]) ^ blocks[at + next + 3];
  }
}

export class CbcEssiv implements BlockCipher {
  readonly #ivs: Cipher;
  readonly #dataKey: KeyObject;
  readonly #encryption: Cipher;
  /** May overwrite its input. */
  #encryptPieces: (pieces: Int32Array) => Int32Array;
  #decryptChain: (ciphertext: Uint8Array) => Buffer;
  #bytesUntilBulk = BULK_BYTES;
  /** The last ciphertext piece that each CBC context saw, which it takes as its next IV. */
  readonly #encryptionChain = new Int32Array(PIECE_WORDS);
  readonly #decryptionChain = new Int32Array(PIECE_WORDS);

  constructor(dataKey: Uint8Array, ivKey: Uint8Array) {
    const aes = `aes-${dataKey.length * 8}`;
    const zeros = Buffer.alloc(AES_BLOCK_BYTES);
    this.#ivs = createCipheriv(`${aes}-ecb`, ivKey, null).setAutoPadding(false);
    this.#dataKey = createSecretKey(dataKey);
    this.#encryption = createCipheriv(`${aes}-cbc`, dataKey, zeros).setAutoPadding(false);
    const ecb = createCipheriv(`${aes}-ecb`, dataKey, null).setAutoPadding(false);
    const cbc = createDecipheriv(`${aes}-cbc`, dataKey, zeros).setAutoPadding(false);
    this.#encryptPieces = (pieces) => wordsOf(ecb.update(pieces));
    this.#decryptChain = (ciphertext) => cbc.update(ciphertext);
  }

  encrypt(lba: number, blockSize: number, plaintext: Uint8Array): Buffer {
    this.#goNativeInBulk(plaintext.length);
    const count = plaintext.length / blockSize;
    const ivs = wordsOf(this.#ivs.update(blockNumbers(lba, count)));
    const ciphertext = takeBuffer(plaintext.length);
    ciphertext.set(plaintext);
    // Either way costs one call per step, so take the one with fewer steps.
    if (count < blockSize / AES_BLOCK_BYTES) this.#encryptInTurn(wordsOf(ciphertext), ivs, blockSize / 4);
    else this.#encryptSideBySide(wordsOf(ciphertext), ivs, blockSize / 4);
    return ciphertext;
  }

  /** One call decrypts the run as a single chain. That leaves only the first piece of each block wrong. */
  decrypt(lba: number, blockSize: number, ciphertext: Uint8Array): Buffer {
    this.#goNativeInBulk(ciphertext.length);
    const ivs = wordsOf(this.#ivs.update(blockNumbers(lba, ciphertext.length / blockSize)));
    const stored = wordsOf(ciphertext);
    const plaintext = this.#decryptChain(ciphertext);
    const words = new Int32Array(plaintext.buffer, plaintext.byteOffset, stored.length);
    const chain = this.#decryptionChain;
    for (let word = 0; word < PIECE_WORDS; word++) {
      words[word] ^= chain[word] ^ ivs[word];
      chain[word] = stored[stored.length - PIECE_WORDS + word];
    }
    const stride = blockSize / 4;
    for (let at = stride, iv = PIECE_WORDS; at < words.length; at += stride, iv += PIECE_WORDS) {
      for (let word = 0; word < PIECE_WORDS; word++)
        words[at + word] ^= stored[at - PIECE_WORDS + word] ^ ivs[iv + word];
    }
    return plaintext;
  }

  /** In bulk, the new buffer that node:crypto gives for each call costs more than AES, so OpenSSL is called directly. */
  #goNativeInBulk(bytes: number): void {
    if ((this.#bytesUntilBulk -= bytes) > 0) return;
    this.#bytesUntilBulk = Infinity;
    const key = this.#dataKey.export();
    try {
      const ecb = openCipher(`aes-${key.length * 8}-ecb`, 'encrypt', key);
      const cbc = openCipher(`aes-${key.length * 8}-cbc`, 'decrypt', key);
      this.#decryptionChain.fill(0);
      this.#encryptPieces = (pieces) => {
        ecb(pieces, pieces);
        return pieces;
      };
      this.#decryptChain = (ciphertext) => {
        const plaintext = takeBuffer(ciphertext.length);
        cbc(ciphertext, plaintext);
        return plaintext;
      };
    } catch {
      // Without the optional package, node:crypto goes on.
    } finally {
      key.fill(0);
    }
  }

  /** Each block's first piece is first XORed so that its IV takes the place of the context's chain. */
  #encryptInTurn(blocks: Int32Array, ivs: Int32Array, stride: number): void {
    const chain = this.#encryptionChain;
    for (let at = 0, iv = 0; at < blocks.length; at += stride, iv += PIECE_WORDS) {
      const block = blocks.subarray(at, at + stride);
      for (let word = 0; word < PIECE_WORDS; word++) block[word] ^= chain[word] ^ ivs[iv + word];
      block.set(wordsOf(this.#encryption.update(block)));
      chain.set(block.subarray(-PIECE_WORDS));
    }
  }

  /** Advances every block by one piece per call, which lets the processor pipeline the AES rounds. */
  #encryptSideBySide(blocks: Int32Array, ivs: Int32Array, stride: number): void {
    const lanes = ivs;
    for (let lane = 0, at = 0; lane < lanes.length; lane += PIECE_WORDS, at += stride) {
      for (let word = 0; word < PIECE_WORDS; word++) lanes[lane + word] ^= blocks[at + word];
    }
    for (let at = 0; at < stride; at += PIECE_WORDS)
      advance(this.#encryptPieces(lanes), lanes, blocks, at, stride);
  }
}
