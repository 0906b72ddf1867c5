import type { Awaitable } from './awaitable.js';

/** Runs every step in order, even after one fails, and then throws the first failure. */
export async function runAll(steps: Iterable<() => Awaitable<unknown>>): Promise<void> {
  const failures: unknown[] = [];
  for (const step of steps) {
    try {
      await step();
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures.length > 0) throw failures[0];
}

/** Things to undo, last first. */
export class Cleanups {
  readonly #steps: (() => Awaitable<unknown>)[] = [];

  add(step: () => Awaitable<unknown>): void {
    this.#steps.unshift(step);
  }

  run(): Promise<void> {
    return runAll(this.#steps.splice(0));
  }
}
