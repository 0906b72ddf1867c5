import {
  type Cipher,
  createCipheriv,
  createDecipheriv,
  createSecretKey,
  type Decipher,
  type KeyObject,
} from 'node:crypto';
import { takeBuffer } from '../../../../../protocols/runtime/spare-buffers.js';
import { AES_BLOCK_BYTES, type BlockCipher, blockNumbers } from './block-cipher.js';

/** XTS-AES (IEEE 1619), with a block as the data unit and its LBA as the tweak. */
export class Xts implements BlockCipher {
  readonly #name: string;
  readonly #key: KeyObject;

  constructor(dataKey: Uint8Array, tweakKey: Uint8Array) {
    this.#name = `aes-${dataKey.length * 8}-xts`;
    const both = Buffer.alloc(2 * dataKey.length);
    both.set(dataKey);
    both.set(tweakKey, dataKey.length);
    this.#key = createSecretKey(both);
    both.fill(0);
  }

  encrypt(lba: number, blockSize: number, plaintext: Uint8Array): Buffer {
    return this.#eachBlock(lba, blockSize, plaintext, (tweak) =>
      createCipheriv(this.#name, this.#key, tweak),
    );
  }

  decrypt(lba: number, blockSize: number, ciphertext: Uint8Array): Buffer {
    return this.#eachBlock(lba, blockSize, ciphertext, (tweak) =>
      createDecipheriv(this.#name, this.#key, tweak),
    );
  }

  #eachBlock(
    lba: number,
    blockSize: number,
    input: Uint8Array,
    begin: (tweak: Uint8Array) => Cipher | Decipher,
  ): Buffer {
    const output = takeBuffer(input.length);
    const tweaks = blockNumbers(lba, input.length / blockSize);
    for (let at = 0, tweak = 0; at < input.length; at += blockSize, tweak += AES_BLOCK_BYTES) {
      output.set(
        begin(tweaks.subarray(tweak, tweak + AES_BLOCK_BYTES)).update(input.subarray(at, at + blockSize)),
        at,
      );
    }
    return output;
  }
}
