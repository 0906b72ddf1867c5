import { NO_BYTES, asBuffer } from '../../common/bytes.js';
import { TrustwireError } from '../../common/error.js';
import type { Volume } from '../../media/volume.js';
import { type BootState, bootStateSize, decodeBootState, encodeBootState } from './boot-state.js';
import { encodeMetadata, type ImageLocation } from './metadata.js';

const MOST_BYTES_READ = 16 * 1024;

/** The primary and the backup metadata. One of them is whole at every instant. */
export class MetadataStore {
  /** What each copy is known to hold. */
  readonly #held: Buffer[] = [NO_BYTES, NO_BYTES];
  /** A copy that must not be touched until the other is whole. */
  #lastToWrite = 1;

  constructor(
    private readonly copies: readonly Volume[],
    private readonly images: readonly ImageLocation[],
  ) {
    const size = bootStateSize(images.length);
    const small = copies.find((copy) => copy.size < size);
    if (small) {
      throw new TrustwireError(
        'INSUFFICIENT_STORAGE',
        `The metadata partition ${small.partition.guid} must hold at least ${size} bytes; enlarge it.`,
      );
    }
  }

  /** Undefined when neither copy is whole. */
  async load(): Promise<BootState | undefined> {
    const reads = await Promise.allSettled(
      this.copies.map((copy) => copy.read(0, Math.min(copy.size, MOST_BYTES_READ))),
    );
    const types = this.images.map((image) => image.type);
    const found = reads.map((read, index) => {
      const bytes = read.status === 'fulfilled' ? asBuffer(read.value) : NO_BYTES;
      this.#held[index] = bytes.subarray(0, bootStateSize(types.length));
      return decodeBootState(bytes, types);
    });
    // A copy with no record is another program's, or was torn just there; then the other copy is the truth.
    const whole = found.findIndex((copy) => copy?.hasRecord);
    const best = whole >= 0 ? whole : found.findIndex(Boolean);
    if (best < 0) {
      for (const read of reads) if (read.status === 'rejected') throw read.reason;
      return undefined;
    }
    this.#lastToWrite = best;
    return found[best]?.state;
  }

  /** Durable when it resolves. It writes only the copies that differ, so it also repairs one. */
  async save(state: BootState): Promise<void> {
    const bytes = encodeBootState(state, this.images);
    for (const index of [1 - this.#lastToWrite, this.#lastToWrite]) {
      if (!this.#held[index].equals(bytes)) {
        this.#held[index] = NO_BYTES;
        await this.#write(this.copies[index], bytes);
        this.#held[index] = bytes;
      }
      this.#lastToWrite = index;
    }
    this.#lastToWrite = 1;
  }

  /** The standard part alone, as version 2. */
  export(state: BootState): Buffer {
    return encodeMetadata(state, this.images);
  }

  async #write(copy: Volume, bytes: Buffer): Promise<void> {
    const { blockSize } = copy.partition;
    const blocks = Buffer.alloc(Math.ceil(bytes.length / blockSize) * blockSize, 0xff);
    blocks.set(bytes);
    // All of it, since flash may erase in units larger than a block.
    await copy.erase();
    await copy.write(0, blocks);
    await copy.flush();
  }
}
