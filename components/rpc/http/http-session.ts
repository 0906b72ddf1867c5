import { JsonCaller } from '../json-call.js';
import type { Channel, ServiceDescription, ServiceListing, Transport } from '../transport.js';
import { HttpError } from './http-error.js';

const MAX_REQUESTS = 64;

/** What a connection is to a socket: one client's handles, with one channel to each service for all its requests. */
export class HttpSession implements Transport {
  readonly #channels = new Map<string, Promise<Channel>>();
  readonly #callers = new Map<string, JsonCaller>();
  #requests = 0;
  #expiry?: NodeJS.Timeout;

  constructor(
    private readonly transport: Transport,
    private readonly timeoutMs: number,
  ) {}

  /** Counts a request until the result is called. The session's handles do not expire meanwhile. */
  begin(): () => void {
    if (this.#requests >= MAX_REQUESTS) {
      const message = `A client may have at most ${MAX_REQUESTS} requests in progress.`;
      throw new HttpError(429, 'RPC_RESOURCE_FAILURE', message, { 'retry-after': '1' });
    }
    this.#requests++;
    clearTimeout(this.#expiry);
    return () => {
      if (--this.#requests === 0 && this.timeoutMs > 0)
        this.#expiry = setTimeout(() => this.reset(), this.timeoutMs).unref();
    };
  }

  /** Frees every handle. The next call starts afresh. */
  reset(): void {
    for (const opened of this.#channels.values())
      void opened.then((channel) => channel.close()).catch(() => undefined);
    this.#channels.clear();
    this.#callers.clear();
  }

  async jsonCaller(uuid: string): Promise<JsonCaller> {
    const caller = this.#callers.get(uuid) ?? new JsonCaller(this, await this.describe(uuid));
    this.#callers.set(uuid, caller);
    return caller;
  }

  open(uuid: string): Promise<Channel> {
    const opened =
      this.#channels.get(uuid) ??
      this.transport.open(uuid).catch((error: unknown) => {
        this.#channels.delete(uuid);
        throw error;
      });
    this.#channels.set(uuid, opened);
    return opened;
  }

  list(): Promise<ServiceListing[]> {
    return this.transport.list();
  }

  describe(uuid: string): Promise<ServiceDescription> {
    return this.transport.describe(uuid);
  }

  close(): Promise<void> {
    clearTimeout(this.#expiry);
    return this.transport.close();
  }
}
