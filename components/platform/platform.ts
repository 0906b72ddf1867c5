import { defineKind } from '../config/kind.js';
import type { PlatformEvents } from './events.js';
import type { Flash } from './flash.js';
import type { Interrupts } from './interrupts.js';
import type { KeySlots } from './key-slots.js';
import type { MemoryAccess, MemoryRegion } from './memory-map.js';
import type { Scheduler } from './scheduler.js';

/** PSA security lifecycle states, in the only order a device may pass through them. */
export const LIFECYCLE_STATES = ['assembly-and-test', 'provisioning', 'secured', 'decommissioned'] as const;
export type LifecycleState = (typeof LIFECYCLE_STATES)[number];

/** Whether a device in `state` has come as far as `milestone`. */
export function hasReached(state: LifecycleState, milestone: LifecycleState): boolean {
  return LIFECYCLE_STATES.indexOf(state) >= LIFECYCLE_STATES.indexOf(milestone);
}

export interface MonotonicCounter {
  /** 0 until first advanced. */
  read(): Promise<bigint>;
  /** Durable when it resolves. A value below the current one is INVALID_ARGUMENT. */
  advanceTo(value: bigint): Promise<void>;
}

/** Something that was loaded since the last reset. */
export interface Measurement {
  /** Recording a name again replaces its entry. */
  readonly name: string;
  /** SHA-256. */
  readonly digest: Uint8Array;
  readonly version?: string;
  /** A hash of the key that signed it. */
  readonly signer?: Uint8Array;
}

/** One-time-programmable fields. They are no secret: any component may read them. */
export interface OtpFields {
  /** Durable when it resolves. A field that has a value is NOT_PERMITTED. */
  program(name: string, value: Uint8Array): Promise<void>;
  /** Undefined until the field is programmed. */
  read(name: string): Promise<Uint8Array | undefined>;
  /** The programmed fields, sorted. */
  names(): Promise<string[]>;
}

/** The hardware interface. Each environment has its own instance, over the same hardware. */
export interface Platform {
  /** Where components may keep files. A running deployment holds a lock on it. */
  readonly stateDirectory?: string;
  /**
   * Boots the hardware: called at each start and reset, by the environment that holds the lock, before any other.
   * It ends all that lasts until a reset: measurements, flash protection, callbacks and interrupt handlers.
   */
  init(): Promise<void>;
  entropy(length: number): Uint8Array;
  /** Derives a key from the hardware unique key, which itself cannot be read. */
  deriveKey(label: string, length: number, context?: Uint8Array): Uint8Array;
  counter(name: string): MonotonicCounter;
  lifecycle(): Promise<LifecycleState>;
  recordMeasurement(measurement: Measurement): Promise<void>;
  measurements(): Promise<Measurement[]>;
  /** 32 random bytes, drawn anew at each boot. */
  bootSeed(): Promise<Uint8Array>;
  /** Durable when it resolves. An earlier state than the current one is NOT_PERMITTED. */
  advanceLifecycle(state: LifecycleState): Promise<void>;
  /** Asks the deployment to stop every service, call `init` and start them again. It returns at once. */
  reset(reason: string): void;
  /** Asks the deployment to stop for good. It returns at once. */
  halt(reason: string): void;
  /** Writes one line to the log device. */
  log(text: string): void;
  /** The target's regions in address order; none where the platform names no target. */
  memoryMap(): readonly MemoryRegion[];
  /** Whether every byte of the range is mapped and allows the access. */
  checkMemory(access: MemoryAccess): boolean;
  readonly events: PlatformEvents;
  readonly interrupts: Interrupts;
  readonly scheduler: Scheduler;
  readonly flash: Flash;
  readonly otp: OtpFields;
  readonly keySlots: KeySlots;
}

export const PLATFORM = defineKind<Platform>('platform');
export const COUNTER = defineKind<MonotonicCounter>('counter');
