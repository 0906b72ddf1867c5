import { type Awaitable, isPromise } from './awaitable.js';

/** Runs the tasks of one key in the order given, and tasks of different keys side by side. */
export class KeyedQueue<Key> {
  readonly #tails = new Map<Key, Promise<void>>();

  /** With nothing ahead of it, `task` runs at once, and a synchronous one costs no promise. */
  run<T>(key: Key, task: () => Awaitable<T>): Awaitable<T> {
    const ahead = this.#tails.get(key);
    const result = ahead ? ahead.then(task) : task();
    if (isPromise(result)) {
      const release = (): void => {
        if (this.#tails.get(key) === tail) this.#tails.delete(key);
      };
      const tail: Promise<void> = result.then(release, release);
      this.#tails.set(key, tail);
    }
    return result;
  }

  /** Resolves when every task given so far has ended. */
  async idle(): Promise<void> {
    await Promise.all(this.#tails.values());
  }
}
