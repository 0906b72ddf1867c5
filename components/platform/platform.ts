import { defineKind } from '../config/kind.js';

/** PSA security lifecycle states, in the only order a device may pass through them. */
export const LIFECYCLE_STATES = ['assembly-and-test', 'provisioning', 'secured', 'decommissioned'] as const;
export type LifecycleState = (typeof LIFECYCLE_STATES)[number];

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

/** The hardware interface. Each environment has its own instance, over the same hardware. */
export interface Platform {
  /** Where components may keep files. A running deployment holds a lock on it. */
  readonly stateDirectory?: string;
  /** Called once per start of a deployment, by the environment that holds the lock, before any other. */
  init(): Promise<void>;
  entropy(length: number): Uint8Array;
  /** Derives a key from the hardware unique key, which itself cannot be read. */
  deriveKey(label: string, length: number, context?: Uint8Array): Uint8Array;
  counter(name: string): MonotonicCounter;
  lifecycle(): Promise<LifecycleState>;
  recordMeasurement(measurement: Measurement): Promise<void>;
  measurements(): Promise<Measurement[]>;
}

export const PLATFORM = defineKind<Platform>('platform');
export const COUNTER = defineKind<MonotonicCounter>('counter');
