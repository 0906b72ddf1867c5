// What a worker or child process and its parent say to each other, apart from calls.
import type { Duplex } from 'node:stream';
import { messageOf, TrustwireError } from '../../components/common/error.js';
import type { LogRecord } from '../../components/common/logger.js';
import type { ManifestSource } from '../../components/config/manifest.js';
import type { PlatformEvent } from '../../components/platform/events.js';

export interface Workload {
  readonly source: ManifestSource;
  /** The paths of the service nodes to run. */
  readonly services: readonly string[];
}

export interface PlainError {
  readonly code: string;
  readonly message: string;
}

export type EventMessage =
  | { readonly type: 'event'; readonly id: number; readonly event: PlatformEvent }
  | { readonly type: 'event-done'; readonly id: number };

export type ToGuest =
  EventMessage | { readonly type: 'start'; readonly workload: Workload } | { readonly type: 'stop' };

export type ToHost =
  | EventMessage
  | { readonly type: 'started' | 'stopped'; readonly error?: PlainError }
  | { readonly type: 'failed'; readonly what: string }
  | { readonly type: 'log'; readonly record: LogRecord };

/** One side's connection to the other. */
export interface Link<Out, In> {
  /** Carries calls to the guest's services. */
  readonly inward: Duplex;
  /** Carries the calls that they make. */
  readonly outward: Duplex;
  send(message: Out): void;
  onMessage(listener: (message: In) => void): void;
}

/** The parent's hold on a worker or child process. */
export interface GuestHandle extends Link<ToGuest, ToHost> {
  /** Resolves with how it ended, in words that follow the service's name. */
  readonly exited: Promise<string>;
  kill(): void;
}

export function plainError(error: unknown): PlainError {
  return { code: error instanceof TrustwireError ? error.code : 'GENERIC_ERROR', message: messageOf(error) };
}
