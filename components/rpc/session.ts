import type { Awaitable } from '../common/awaitable.js';

/** One connection's use of one service. Handles belong to it; keys and objects belong to its client. */
export interface ClientSession {
  /** The caller's UUID, as its listener established it. */
  readonly client: string;
  /** Runs `cleanup` once the connection has closed and its last call has ended. */
  onClose(cleanup: () => Awaitable<void>): void;
}

/**
 * Makes the provider for one session. Its methods are called in the order the calls were sent, without
 * waiting for earlier ones to end. Bytes in a request are valid until the method's result is settled.
 */
export type ProviderFactory<Provider> = (session: ClientSession) => Provider;
