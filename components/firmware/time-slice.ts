import { performance } from 'node:perf_hooks';
import { setImmediate } from 'node:timers/promises';

const SLICE_MILLISECONDS = 4;

/** Lets long work share its thread: awaiting a settled promise alone would never let a socket be read. */
export class TimeSlice {
  #began = performance.now();

  /** Waits for a turn of the event loop when the slice is used up. */
  async share(): Promise<void> {
    if (performance.now() - this.#began < SLICE_MILLISECONDS) return;
    await setImmediate();
    this.#began = performance.now();
  }
}
