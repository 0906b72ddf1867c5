import type { Server, Socket } from 'node:net';
import { endsWithin } from '../../common/deadline.js';
import { Endpoint } from '../stream/endpoint.js';
import type { Transport } from '../transport.js';

const STOP_GRACE_MS = 5000;

/** The connections of one listening server. */
export class SocketEndpoints {
  readonly #open = new Map<Socket, Endpoint>();
  #retired?: Promise<void>;

  constructor(private readonly server: Server) {}

  serve(socket: Socket, transport: Transport): void {
    const endpoint = new Endpoint(socket, transport);
    this.#open.set(socket, endpoint);
    void endpoint.closed.then(() => this.#open.delete(socket));
  }

  /** Stops taking connections, and resolves when all have closed. */
  retire(): Promise<void> {
    this.#retired ??= new Promise((resolve) => this.server.close(() => resolve()));
    return this.#retired;
  }

  /** Answers the calls in progress, then closes every connection. */
  async stop(): Promise<void> {
    const retired = this.retire();
    for (const [socket, endpoint] of this.#open) {
      socket.once('finish', () => socket.destroy());
      endpoint.end();
    }
    await endsWithin(STOP_GRACE_MS, retired);
    for (const socket of this.#open.keys()) socket.destroy();
    await retired;
  }
}
