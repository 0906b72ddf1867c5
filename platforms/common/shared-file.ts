import { type FileHandle, open } from 'node:fs/promises';
import { codeOf, fileError } from '../../components/common/error.js';
import { KeyedQueue } from '../../components/common/keyed-queue.js';
import { createOnce } from '../../components/platform/state-folder.js';

/** A file that any environment may be the first to need. It stays open, and its tasks run one at a time. */
export class SharedFile {
  readonly path: string;
  readonly #noun: string;
  readonly #queue = new KeyedQueue<void>();
  #handle?: FileHandle;

  /** `noun` names it in errors, such as "counter". */
  constructor(file: string, noun: string) {
    this.path = file;
    this.#noun = noun;
  }

  async inTurn<T>(verb: string, task: () => Promise<T>): Promise<T> {
    try {
      return await this.#queue.run(undefined, task);
    } catch (error) {
      throw fileError(`${verb} the ${this.#noun} ${this.path}`, error);
    }
  }

  async openIfPresent(): Promise<FileHandle | undefined> {
    try {
      return (this.#handle ??= await open(this.path, 'r+'));
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return undefined;
      throw error;
    }
  }

  async open(firstContents: () => Uint8Array): Promise<FileHandle> {
    if (!(await this.openIfPresent())) await createOnce(this.path, firstContents());
    return (this.#handle ??= await open(this.path, 'r+'));
  }

  close(): Promise<void> {
    return this.inTurn('close', async () => {
      await this.#handle?.close();
      this.#handle = undefined;
    });
  }
}
