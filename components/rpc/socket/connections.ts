import type { Server, Socket } from 'node:net';
import type { z } from '../../../external/zod.js';
import type { ListenerContext } from '../../config/listener-component.js';
import { integer } from '../../config/property.js';
import type { ConnectionCounts } from '../traffic/traffic.js';

const DAY_MS = 86_400_000;
/** How long a listener that is stopping waits for the calls in progress. */
export const STOP_GRACE_MS = 5000;

export type PeerLimits = Readonly<Record<'max-connections' | 'stall-timeout-ms' | 'idle-timeout-ms', number>>;

/** The properties that every listener has for its peers. */
export function peerLimits(idleMs: number): Record<keyof PeerLimits, z.ZodType<number>> {
  return {
    'max-connections': integer(1).default(4096).describe('Connections past this number are closed at once.'),
    'stall-timeout-ms': integer(0, DAY_MS)
      .default(30_000)
      .describe(
        'Closes a connection that leaves a request half sent, or replies unread, this long; 0 means never.',
      ),
    'idle-timeout-ms': integer(0, DAY_MS)
      .default(idleMs)
      .describe('Closes a connection that has had no call for this long; 0 means never.'),
  };
}

/** Holds a server to its number of connections, and knows them from their first byte, before any handshake. */
export class Connections {
  readonly counts: ConnectionCounts;
  readonly #sockets = new Set<Socket>();
  #retired?: Promise<void>;

  /** `client` is for the log, where the listener has only one. */
  constructor(
    private readonly server: Server,
    limit: number,
    private readonly context: ListenerContext,
    client?: string,
  ) {
    const counts = (this.counts = context.traffic.connectionsOf(context.path));
    server.maxConnections = limit;
    server.on('drop', (peer) => this.countRefused({ client, peer: peer?.remoteAddress, limit }));
    server.on('connection', (socket) => {
      counts.accepted++;
      counts.open = this.#sockets.add(socket).size;
      socket.once('close', () => {
        this.#sockets.delete(socket);
        counts.open = this.#sockets.size;
      });
    });
  }

  countRefused(fields: Readonly<Record<string, string | number | undefined>>): void {
    this.counts.refused++;
    this.context.log.audit('connection.refused', fields);
  }

  countTimedOut(socket: Socket, reason: string): void {
    this.counts.timedOut++;
    this.context.log.info('connection.timed-out', { peer: socket.remoteAddress, reason });
  }

  /** Stops taking connections, and resolves when all have closed. */
  retire(): Promise<void> {
    return (this.#retired ??= new Promise((resolve) => this.server.close(() => resolve())));
  }

  destroyAll(): Promise<void> {
    this.#sockets.forEach((socket) => socket.destroy());
    return this.retire();
  }
}
