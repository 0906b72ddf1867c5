import type { Awaitable } from '../common/awaitable.js';
import type { Hardening } from '../firmware/image/hardening.js';
import type { BlockStore } from '../service/block-storage/block-store.js';

export interface ScenarioFlashOptions {
  readonly blockSize: number;
  readonly blockCount: number;
  /** Bytes that an erase must be aligned to. By default, one block. */
  readonly eraseSize?: number;
  /** Lets a write replace what is there, as a disk does. NOR flash must be erased first. */
  readonly rewritable?: boolean;
  /** What it holds at first. By default it is erased. */
  readonly image?: Uint8Array;
}

/** Flash in memory, whose bits a campaign flips, whose writes it fails and tears, and whose power it cuts. */
export interface ScenarioFlash extends Pick<BlockStore, 'info' | 'open'> {
  /** After a cut, every call fails until `restorePower`. */
  readonly powered: boolean;
  restorePower(): void;
  /** A copy of what it holds. */
  image(): Uint8Array;
}

export type Attempt<Value> =
  { readonly ok: true; readonly value: Value } | { readonly ok: false; readonly error: unknown };

export interface ScenarioSettings {
  /** One of the scenario's `cases`. */
  readonly case: string;
  readonly hardening: Hardening;
}

/** One run of a scenario, with one fault or none. */
export interface FaultRun extends ScenarioSettings {
  flash(options: ScenarioFlashOptions): ScenarioFlash;
  /** Faults strike only within an attempt. Whether it succeeds, or else its error's code, is a critical point. */
  attempt<Value>(name: string, work: () => Awaitable<Value>): Promise<Attempt<Value>>;
  /** A critical point. State that differs from the known-good run's, with nothing detected, is a security failure. */
  checkpoint(name: string, state: unknown): void;
  /** Says that the code under test noticed something, and reported it in another way than by throwing. */
  detected(reason: string): void;
  /** Makes this run a security failure, whatever else happens in it. */
  securityFailure(reason: string): void;
}

export interface FaultScenario<Prepared = undefined> {
  readonly name: string;
  /** What must hold, in a sentence. */
  readonly description: string;
  /** The files and folders that get code faults: yours as `./lock.ts`, and Trustwire's as `components/…`. */
  readonly targets: readonly string[];
  /** Variants, each of which gets every fault. */
  readonly cases?: readonly string[];
  /** Slow set-up. Each run gets a structured clone of the result. */
  prepare?(settings: ScenarioSettings): Awaitable<Prepared>;
  run(run: FaultRun, prepared: Prepared): Awaitable<void>;
}

/** The default export of a module that `trustwire faults` runs. */
export function defineFaultScenario<Prepared = undefined>(
  scenario: FaultScenario<Prepared>,
): FaultScenario<Prepared> {
  return scenario;
}
