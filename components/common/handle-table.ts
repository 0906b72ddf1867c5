import { randomInt } from 'node:crypto';
import { TrustwireError } from './error.js';

// Handles stay within V8's small integers, which maps look up fastest.
const HANDLE_RANGE = 2 ** 30;

/** Numbers things from a random start, so that a handle from another connection or an earlier run misses. */
export class HandleTable<Entry> {
  readonly #entries = new Map<number, Entry>();
  #last = randomInt(HANDLE_RANGE);

  /** `noun` is the plural that the error past `limit` uses, such as "open partitions". */
  constructor(
    private readonly limit: number,
    private readonly noun: string,
  ) {}

  get size(): number {
    return this.#entries.size;
  }

  /** The handle is never 0. */
  add(entry: Entry): number {
    if (this.#entries.size >= this.limit) {
      throw new TrustwireError(
        'INSUFFICIENT_MEMORY',
        `The limit of ${this.limit} ${this.noun} is reached; close some.`,
      );
    }
    do this.#last = (this.#last % (HANDLE_RANGE - 1)) + 1;
    while (this.#entries.has(this.#last));
    this.#entries.set(this.#last, entry);
    return this.#last;
  }

  get(handle: number): Entry | undefined {
    return this.#entries.get(handle);
  }

  take(handle: number): Entry | undefined {
    const entry = this.#entries.get(handle);
    this.#entries.delete(handle);
    return entry;
  }

  takeAll(): Entry[] {
    const entries = [...this.#entries.values()];
    this.#entries.clear();
    return entries;
  }
}
