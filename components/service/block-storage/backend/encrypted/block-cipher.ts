export const AES_BLOCK_BYTES = 16;

/** Encrypts runs of blocks, each block under its own LBA. Results are new memory. */
export interface BlockCipher {
  encrypt(lba: number, blockSize: number, plaintext: Uint8Array): Buffer;
  decrypt(lba: number, blockSize: number, ciphertext: Uint8Array): Buffer;
}

/** For each block of a run, its LBA as a u64 LE and then eight zero bytes. */
export function blockNumbers(lba: number, count: number): Uint8Array {
  const numbers = new DataView(new ArrayBuffer(count * AES_BLOCK_BYTES));
  for (let index = 0; index < count; index++) {
    numbers.setUint32(index * AES_BLOCK_BYTES, (lba + index) >>> 0, true);
    numbers.setUint32(index * AES_BLOCK_BYTES + 4, Math.floor((lba + index) / 2 ** 32), true);
  }
  return new Uint8Array(numbers.buffer);
}
