import type { Socket } from 'node:net';
import { endsWithin } from '../../common/deadline.js';
import { Endpoint } from '../stream/endpoint.js';
import type { Transport } from '../transport.js';
import { type Connections, type PeerLimits, STOP_GRACE_MS } from './connections.js';
import { PeerWatch } from './peer-watch.js';

const LOOKS_PER_TIMEOUT = 4;

/** Serves frames on the connections of one listener, and closes those that are slow or idle. */
export class SocketEndpoints {
  readonly #open = new Map<Socket, PeerWatch>();
  /** Infinite where there is no limit. */
  readonly #periodMs: number;
  #timer?: NodeJS.Timeout;
  #isStopping = false;

  constructor(
    private readonly connections: Connections,
    private readonly limits: PeerLimits,
  ) {
    const shortest = Math.min(limits['stall-timeout-ms'] || Infinity, limits['idle-timeout-ms'] || Infinity);
    this.#periodMs = Math.ceil(shortest / LOOKS_PER_TIMEOUT);
  }

  serve(socket: Socket, transport: Transport): void {
    const endpoint = new Endpoint(socket, transport);
    this.#open.set(socket, new PeerWatch(socket, endpoint, this.limits));
    void endpoint.closed.then(() => this.#open.delete(socket));
    if (this.#isStopping) endpoint.end();
    if (this.#periodMs < Infinity) this.#timer ??= setInterval(() => this.#look(), this.#periodMs).unref();
  }

  /** Answers the calls in progress, then closes every connection. */
  async stop(): Promise<void> {
    this.#isStopping = true;
    clearInterval(this.#timer);
    void this.connections.retire();
    const closed = [...this.#open].map(([socket, { endpoint }]) => {
      // A peer that asked for a farewell closes on reading it; closing first could cost it that frame.
      if (!endpoint.saysFarewell) socket.once('finish', () => socket.destroy());
      endpoint.end();
      return endpoint.closed;
    });
    await endsWithin(STOP_GRACE_MS, Promise.all(closed));
    await this.connections.destroyAll();
  }

  #look(): void {
    for (const [socket, watch] of this.#open) {
      const lapse = watch.look(this.#periodMs);
      if (!lapse || socket.destroyed || (lapse === 'idle' && socket.writableEnded)) continue;
      this.connections.countTimedOut(socket, lapse);
      if (lapse === 'idle') watch.endpoint.end();
      else socket.destroy();
    }
    if (this.#open.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
