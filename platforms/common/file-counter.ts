import { readSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import path from 'node:path';
import { writeFileAtomic } from '../../components/common/atomic-file.js';
import { codeOf, fileError, TrustwireError } from '../../components/common/error.js';
import { KeyedQueue } from '../../components/common/keyed-queue.js';
import type { MonotonicCounter } from '../../components/platform/platform.js';
import { checkAdvance, decodeCounter, encodeCounter } from '../../components/platform/counter-record.js';
import { makePrivateFolder } from '../../components/platform/state-folder.js';

// Each copy has a disk sector to itself, so a torn write can damage only the copy being replaced.
const COPY_BYTES = 4096;

/** Two copies of the value in one file. An advance overwrites the lower one; the higher one counts. */
export class FileCounter implements MonotonicCounter {
  readonly #file: string;
  readonly #queue = new KeyedQueue<void>();
  readonly #contents = Buffer.alloc(2 * COPY_BYTES);
  #handle?: FileHandle;
  /** The highest value that this instance has made durable. */
  #synced = 0n;

  constructor(file: string) {
    this.#file = file;
  }

  read(): Promise<bigint> {
    return this.#inTurn('read', async () => {
      const handle = await this.#open();
      return handle ? this.#current(handle).value : 0n;
    });
  }

  advanceTo(value: bigint): Promise<void> {
    return this.#inTurn('advance', async () => {
      const handle = (await this.#open()) ?? (await this.#create());
      const current = this.#current(handle);
      checkAdvance(current.value, value);
      if (value === this.#synced) return;
      if (value > current.value)
        await handle.write(encodeCounter(value), 0, undefined, current.spare * COPY_BYTES);
      await handle.datasync();
      this.#synced = value;
    });
  }

  close(): Promise<void> {
    return this.#inTurn('close', async () => {
      await this.#handle?.close();
      this.#handle = undefined;
    });
  }

  async #inTurn<T>(action: string, task: () => Promise<T>): Promise<T> {
    try {
      return await this.#queue.run(undefined, task);
    } catch (error) {
      throw fileError(`${action} the counter ${this.#file}`, error);
    }
  }

  async #open(): Promise<FileHandle | undefined> {
    try {
      return (this.#handle ??= await open(this.#file, 'r+'));
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return undefined;
      throw error;
    }
  }

  async #create(): Promise<FileHandle> {
    await makePrivateFolder(path.dirname(this.#file));
    const copy = Buffer.concat([encodeCounter(0n)], COPY_BYTES);
    await writeFileAtomic(this.#file, [copy, copy], { mode: 0o600, exclusive: true });
    return (this.#handle = await open(this.#file, 'r+'));
  }

  /** Read each time, from the page cache, because another environment may have advanced the counter. */
  #current(handle: FileHandle): { value: bigint; spare: number } {
    const contents = this.#contents.subarray(0, readSync(handle.fd, this.#contents, { position: 0 }));
    const [first, second] = [0, COPY_BYTES].map(
      (offset) => decodeCounter(contents.subarray(offset), this.#file) ?? -1n,
    );
    if (first < 0n && second < 0n) {
      throw new TrustwireError(
        'DATA_CORRUPT',
        `The counter ${this.#file} is damaged; restore it from a backup.`,
      );
    }
    return first >= second ? { value: first, spare: 1 } : { value: second, spare: 0 };
  }
}
