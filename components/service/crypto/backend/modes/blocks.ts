import { NO_BYTES } from '../../../../common/bytes.js';

/** Gathers input into whole blocks. */
export class BlockBuffer {
  readonly #blockLength: number;
  readonly #heldBack: number;
  #pending: Buffer = NO_BYTES;

  /** At least `heldBack` bytes stay behind, for a mode that treats the end of its input differently. */
  constructor(blockLength: number, heldBack = 0) {
    this.#blockLength = blockLength;
    this.#heldBack = heldBack;
  }

  /** What has not been given out. */
  get pending(): Buffer {
    return this.#pending;
  }

  /** The whole blocks that are ready, possibly as a view of `data`. */
  add(data: Uint8Array): Uint8Array {
    const all = this.#pending.length === 0 ? data : Buffer.concat([this.#pending, data]);
    const available = Math.max(0, all.length - this.#heldBack);
    const ready = available - (available % this.#blockLength);
    this.clear();
    if (ready < all.length) {
      this.#pending = Buffer.alloc(all.length - ready);
      this.#pending.set(all.subarray(ready));
    }
    return all.subarray(0, ready);
  }

  clear(): void {
    this.#pending.fill(0);
    this.#pending = NO_BYTES;
  }
}

/** As long as `a`. */
export function xor(a: Uint8Array, b: Uint8Array): Buffer {
  const result = Buffer.allocUnsafe(a.length);
  for (let i = 0; i < a.length; i++) result[i] = a[i] ^ b[i];
  return result;
}

/** The zeros that bring `length` bytes to a multiple of 16. */
export function padding16(length: number): Buffer {
  return Buffer.alloc((16 - (length % 16)) % 16);
}
