import type { Awaitable } from '../../protocols/runtime/protocol.js';

export type { Awaitable };

/** Unlike `instanceof`, this knows the promises of other realms. */
export function isPromise<T>(value: Awaitable<T>): value is Promise<T> {
  return typeof (value as Partial<Promise<T>> | undefined)?.then === 'function';
}

/** Like `then`, but a value that is already there costs no promise and no tick. */
export function andThen<T, U>(value: Awaitable<T>, next: (value: T) => Awaitable<U>): Awaitable<U> {
  return isPromise(value) ? value.then(next) : next(value);
}
