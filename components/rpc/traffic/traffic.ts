import type { Protocol } from '../../../protocols/runtime/protocol.js';
import type { Logger } from '../../common/logger.js';
import { CallMetrics } from './call-metrics.js';
import { type RateLimit, RateLimiter } from './rate-limiter.js';

export interface ServiceHealth {
  readonly name: string;
  /** Its own, then any aliases. */
  readonly uuids: readonly string[];
  /** Its supervisor's, such as `running` or `restarting`. */
  readonly state: string;
  readonly restarts: number;
}

export interface ConnectionCounts {
  open: number;
  accepted: number;
  refused: number;
  timedOut: number;
}

/** A service that starts at its first call is as good as running. */
export function isUp({ state }: ServiceHealth): boolean {
  return state === 'running' || state === 'idle';
}

/** What all the ways into one deployment share: its clients' rate limits, and the figures for monitoring. */
export class Traffic {
  /** Calls are counted and timed only once a listener that publishes the figures has set this. */
  isMeasured = false;
  /** By service name. */
  readonly calls = new Map<string, CallMetrics>();
  /** By listener name. */
  readonly connections = new Map<string, ConnectionCounts>();
  /** By client UUID. */
  readonly limiters = new Map<string, RateLimiter>();

  constructor(
    clients: readonly { readonly uuid: string; readonly 'rate-limit'?: RateLimit }[],
    readonly health: () => ServiceHealth[],
    log: Logger,
  ) {
    for (const { uuid, 'rate-limit': limit } of clients) {
      if (limit) this.limiters.set(uuid, new RateLimiter(uuid, limit, log));
    }
  }

  callsTo({ name, protocol }: { readonly name: string; readonly protocol: Protocol }): CallMetrics {
    const metrics = this.calls.get(name) ?? new CallMetrics(protocol);
    this.calls.set(name, metrics);
    return metrics;
  }

  /** `path` is the listener's node. */
  connectionsOf(path: string): ConnectionCounts {
    const counts = { open: 0, accepted: 0, refused: 0, timedOut: 0 };
    this.connections.set(path.slice(path.lastIndexOf('/') + 1), counts);
    return counts;
  }
}
