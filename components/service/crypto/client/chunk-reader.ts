import { asBuffer, NO_BYTES } from '../../../common/bytes.js';

export type Chunks = AsyncIterable<Uint8Array>;

/** Reads a stream in lengths of the reader's choosing. */
export class ChunkReader {
  readonly #source: AsyncIterator<Uint8Array>;
  #rest = NO_BYTES;

  constructor(source: Chunks) {
    this.#source = source[Symbol.asyncIterator]();
  }

  /** Shorter only at the end of the stream. */
  async read(length: number): Promise<Buffer> {
    const parts: Buffer[] = [];
    for (let missing = length; missing > 0;) {
      if (this.#rest.length === 0) {
        const next = await this.#source.next();
        if (next.done) break;
        this.#rest = asBuffer(next.value);
      }
      const part = this.#rest.subarray(0, missing);
      this.#rest = this.#rest.subarray(part.length);
      missing -= part.length;
      parts.push(part);
    }
    return parts.length === 1 ? parts[0] : Buffer.concat(parts);
  }

  async *rest(): Chunks {
    yield this.#rest;
    yield* { [Symbol.asyncIterator]: () => this.#source };
  }
}
