import { availableParallelism } from 'node:os';
import type { Awaitable } from '../../../common/awaitable.js';
import { KeyedQueue } from '../../../common/keyed-queue.js';

const AT_ONCE = Math.max(1, availableParallelism() >> 1);

/**
 * One client's work that can take seconds. The backend serves such work in the order it arrives, so a client's
 * backlog waits here instead, where other clients are not behind it.
 */
export class CostlyWork {
  readonly #lanes = new KeyedQueue<number>();
  #started = 0;

  run<T>(task: () => Awaitable<T>): Awaitable<T> {
    return this.#lanes.run(this.#started++ % AT_ONCE, task);
  }
}
