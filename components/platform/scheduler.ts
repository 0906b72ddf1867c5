import type { Awaitable } from '../common/awaitable.js';
import { TrustwireError } from '../common/error.js';
import type { Clock } from './clock.js';

/** All in milliseconds. */
export interface Timing {
  /** Until the first run. By default one period, or 0 without one. */
  readonly delay?: number;
  /** Between the times at which runs fall due. Without it the callback runs once. */
  readonly period?: number;
  /** How late a run may be, so that it can share a wake-up with another. By default 0. */
  readonly tolerance?: number;
}

export interface PostedCallback {
  /** Whether this stopped a run that was still to come. */
  cancel(): boolean;
}

export interface Scheduler {
  /** Milliseconds since this environment's instance was made. */
  now(): number;
  /** Callbacks run in the order they fall due, never early, and never inside `post`. */
  post(callback: () => Awaitable<void>, timing?: Timing): PostedCallback;
  /** Moves a virtual clock in every environment, running what falls due. A real clock is NOT_SUPPORTED. */
  advance(milliseconds: number): Promise<void>;
}

interface Task {
  readonly callback: () => Awaitable<void>;
  readonly period?: number;
  readonly tolerance: number;
  due: number;
  waiting: boolean;
}

export function checkDuration(name: string, value: number, min = 0): void {
  if (!Number.isFinite(value) || value < min) {
    throw new TrustwireError('INVALID_ARGUMENT', `The ${name} must be ${min} ms or more, not ${value}.`);
  }
}

/** Runs callbacks from one alarm of a clock, waking as seldom as their tolerances allow. */
export class CallbackQueue {
  /** By due time, and then in the order posted. */
  readonly #tasks: Task[] = [];
  readonly #clock: Clock;
  readonly #onFault: (error: unknown) => void;

  constructor(clock: Clock, onFault: (error: unknown) => void) {
    this.#clock = clock;
    this.#onFault = onFault;
  }

  post(
    callback: () => Awaitable<void>,
    { period, delay = period ?? 0, tolerance = 0 }: Timing = {},
  ): PostedCallback {
    if (period !== undefined) checkDuration('period', period, 1);
    checkDuration('delay', delay);
    checkDuration('tolerance', tolerance);
    const due = this.#clock.now() + delay;
    // Waiting longer than a period would cost a run.
    const task = { callback, period, tolerance: Math.min(tolerance, period ?? Infinity), due, waiting: true };
    this.#insert(task);
    this.#setAlarm();
    return { cancel: () => this.#cancel(task) };
  }

  cancelAll(): void {
    for (const task of this.#tasks.splice(0)) task.waiting = false;
    this.#clock.clearAlarm();
  }

  #cancel(task: Task): boolean {
    if (!task.waiting) return false;
    task.waiting = false;
    this.#tasks.splice(this.#tasks.lastIndexOf(task, this.#countDueBy(task.due) - 1), 1);
    this.#setAlarm();
    return true;
  }

  #countDueBy(time: number): number {
    let [low, high] = [0, this.#tasks.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#tasks[middle].due <= time) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  #insert(task: Task): void {
    this.#tasks.splice(this.#countDueBy(task.due), 0, task);
  }

  /** Wakes at the last due time that makes no earlier task later than it tolerates. */
  #setAlarm(): void {
    if (this.#tasks.length === 0) return this.#clock.clearAlarm();
    let wake = -Infinity;
    let deadline = Infinity;
    for (const { due, tolerance } of this.#tasks) {
      if (due > deadline || wake === deadline) break;
      wake = due;
      deadline = Math.min(deadline, due + tolerance);
    }
    this.#clock.setAlarm(wake, () => this.#runDue());
  }

  #runDue(): void {
    const now = this.#clock.now();
    // What these callbacks post waits for the next alarm, so that a chain of posts cannot starve the event loop.
    for (const task of this.#tasks.slice(0, this.#countDueBy(now))) {
      if (!task.waiting) continue;
      this.#tasks.splice(this.#tasks.indexOf(task), 1);
      if (task.period === undefined) {
        task.waiting = false;
      } else {
        // Runs stay on their grid. Those that a stalled clock has missed are dropped, not made up in a burst.
        task.due += task.period * Math.max(1, Math.ceil((now - task.due) / task.period));
        this.#insert(task);
      }
      (async () => task.callback())().catch(this.#onFault);
    }
    this.#setAlarm();
  }
}
