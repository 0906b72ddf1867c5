import { type Awaitable, isPromise } from '../common/awaitable.js';

interface Claim {
  readonly start: number;
  readonly end: number;
  readonly writes: boolean;
  readonly done: Promise<void>;
}

/** Runs tasks in the order given where their ranges overlap and one of them writes, and others side by side. */
export class RangeLock {
  readonly #claims: Claim[] = [];

  read<T>(start: number, count: number, task: () => Awaitable<T>): Awaitable<T> {
    return this.#run(start, start + count, false, task);
  }

  write<T>(start: number, count: number, task: () => Awaitable<T>): Awaitable<T> {
    return this.#run(start, start + count, true, task);
  }

  /** Settles when every task given so far has ended. It holds back no later task. */
  idle(): Awaitable<unknown> {
    return this.#claims.length === 0 ? undefined : Promise.all(this.#claims.map((claim) => claim.done));
  }

  #run<T>(start: number, end: number, writes: boolean, task: () => Awaitable<T>): Awaitable<T> {
    let ahead: Promise<void>[] | undefined;
    for (let index = this.#claims.length - 1; index >= 0; index--) {
      const claim = this.#claims[index];
      if (claim.start >= end || claim.end <= start || !(writes || claim.writes)) continue;
      (ahead ??= []).push(claim.done);
      // A write of the whole range already waits for every older claim on it.
      if (claim.writes && claim.start <= start && claim.end >= end) break;
    }
    const result = ahead ? Promise.all(ahead).then(task) : task();
    if (isPromise(result)) {
      const release = (): void => void this.#claims.splice(this.#claims.indexOf(claim), 1);
      const claim: Claim = { start, end, writes, done: result.then(release, release) };
      this.#claims.push(claim);
    }
    return result;
  }
}
