import { readSync, writeSync } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { TrustwireError } from '../../components/common/error.js';
import type { MonotonicCounter } from '../../components/platform/platform.js';
import { checkAdvance, decodeCounter, encodeCounter } from '../../components/platform/counter-record.js';
import { SharedFile } from './shared-file.js';

// Each copy has a disk sector to itself, so a torn write can damage only the copy being replaced.
const COPY_BYTES = 4096;

function countersAtZero(): Buffer {
  const copy = Buffer.concat([encodeCounter(0n)], COPY_BYTES);
  return Buffer.concat([copy, copy]);
}

/** Two copies of the value in one file. An advance overwrites the lower one; the higher one counts. */
export class FileCounter implements MonotonicCounter {
  readonly #file: SharedFile;
  readonly #contents = Buffer.alloc(2 * COPY_BYTES);
  /** The highest value that this instance has made durable. */
  #synced = 0n;

  constructor(file: string) {
    this.#file = new SharedFile(file, 'counter');
  }

  read(): Promise<bigint> {
    return this.#file.inTurn('read', async () => {
      const handle = await this.#file.openIfPresent();
      return handle ? this.#current(handle).value : 0n;
    });
  }

  advanceTo(value: bigint): Promise<void> {
    return this.#file.inTurn('advance', async () => {
      const handle = await this.#file.open(countersAtZero);
      const current = this.#current(handle);
      checkAdvance(current.value, value);
      if (value === this.#synced) return;
      if (value > current.value)
        writeSync(handle.fd, encodeCounter(value), 0, undefined, current.spare * COPY_BYTES);
      await handle.datasync();
      this.#synced = value;
    });
  }

  close(): Promise<void> {
    return this.#file.close();
  }

  /** Read each time, from the page cache, because another environment may have advanced the counter. */
  #current(handle: FileHandle): { value: bigint; spare: number } {
    const contents = this.#contents.subarray(0, readSync(handle.fd, this.#contents, { position: 0 }));
    const [first, second] = [0, COPY_BYTES].map(
      (offset) => decodeCounter(contents.subarray(offset), this.#file.path) ?? -1n,
    );
    if (first < 0n && second < 0n) {
      throw new TrustwireError(
        'DATA_CORRUPT',
        `The counter ${this.#file.path} is damaged; restore it from a backup.`,
      );
    }
    return first >= second ? { value: first, spare: 1 } : { value: second, spare: 0 };
  }
}
