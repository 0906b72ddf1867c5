import type { PlatformEvent } from '../components/platform/events.js';
import type { Channel } from '../components/rpc/transport.js';

/** One run of a group of services. After a failure it is stopped, and another takes its place. */
export interface Host {
  /** Settles when the services can take calls, or cannot start. */
  readonly ready: Promise<void>;
  /** `client` is final: whoever calls this has already checked its rights. */
  open(service: string, client: string): Channel;
  /** Applies an event from another environment, where the host has a platform instance of its own. */
  deliver?(event: PlatformEvent): Promise<void>;
  /** Lets the services close their sessions and flush. */
  stop(): Promise<void>;
  /** Ends a host that has failed, without trusting it to help. */
  kill(): Promise<void>;
}

/** Starts a host. It calls `fail` on a panic or crash, with words that follow the service's name. */
export type Launch = (fail: (what: string) => void) => Host;
