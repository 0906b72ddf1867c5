import { setImmediate } from 'node:timers/promises';
import { TrustwireError } from '../common/error.js';
import { KeyedQueue } from '../common/keyed-queue.js';

/** A time base in milliseconds, with one alarm. */
export interface Clock {
  now(): number;
  /** Replaces the alarm. Ringing early does no harm: the scheduler sets it again. */
  setAlarm(time: number, ring: () => void): void;
  clearAlarm(): void;
  /** Only a virtual clock has this. */
  advance?(milliseconds: number): Promise<void>;
}

// Node treats a longer timeout as 1 ms.
const MAX_TIMEOUT = 2 ** 31 - 1;
const MAX_RINGS_PER_ADVANCE = 100_000;

export class RealClock implements Clock {
  readonly #start = performance.now();
  #timer?: NodeJS.Timeout;

  now(): number {
    return performance.now() - this.#start;
  }

  setAlarm(time: number, ring: () => void): void {
    this.clearAlarm();
    this.#timer = setTimeout(ring, Math.min(Math.max(0, Math.ceil(time - this.now())), MAX_TIMEOUT));
  }

  clearAlarm(): void {
    clearTimeout(this.#timer);
  }
}

/** Stands still until it is advanced. What is due already runs without that. */
export class VirtualClock implements Clock {
  readonly #advances = new KeyedQueue<void>();
  #now = 0;
  #alarm?: { readonly time: number; readonly ring: () => void };

  now(): number {
    return this.#now;
  }

  setAlarm(time: number, ring: () => void): void {
    const alarm = (this.#alarm = { time, ring });
    if (time <= this.#now) void setImmediate().then(() => this.#alarm === alarm && this.#ring());
  }

  clearAlarm(): void {
    this.#alarm = undefined;
  }

  async advance(milliseconds: number): Promise<void> {
    await this.#advances.run(undefined, async () => {
      const end = this.#now + milliseconds;
      for (let rings = 0; this.#alarm && this.#alarm.time <= end; rings++) {
        if (rings === MAX_RINGS_PER_ADVANCE) {
          throw new TrustwireError(
            'INSUFFICIENT_MEMORY',
            `The clock stopped at ${this.#now} ms, at the limit of ${rings} wake-ups in one advance; take smaller steps.`,
          );
        }
        this.#now = Math.max(this.#now, this.#alarm.time);
        this.#ring();
        // Code that awaits a callback gets to post its next one before time moves on.
        await setImmediate();
      }
      this.#now = end;
    });
  }

  #ring(): void {
    const alarm = this.#alarm;
    this.#alarm = undefined;
    alarm?.ring();
  }
}
