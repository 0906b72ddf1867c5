import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../../../common/error.js';
import { DeferredChannel } from '../../../rpc/deferred-channel.js';
import { connectSocket } from '../../../rpc/socket/connect-socket.js';
import type { StreamTransport } from '../../../rpc/stream/stream-transport.js';
import type { Call, Channel } from '../../../rpc/transport.js';

const FIRST_RETRY_MS = 10;
const LAST_RETRY_MS = 250;

export interface Upstream {
  readonly address: string;
  /** The UUID of the service there. */
  readonly service: string;
  /** How long a call waits for it to take connections. */
  readonly patience: number;
}

/**
 * One client's session with the upstream service. It has a connection of its own, so that no client can use up
 * the calls or interfaces of another. When that ends, its calls in flight fail and the next call makes a new one.
 */
export class UpstreamChannel implements Channel {
  #channel?: Channel;
  #transport?: StreamTransport;

  constructor(
    private readonly upstream: Upstream,
    private readonly client: string,
    private readonly stopping: AbortSignal,
  ) {}

  send(call: Call): void {
    (this.#channel ??= new DeferredChannel(() => this.#open())).send(call);
  }

  close(): void {
    void this.#transport?.close();
  }

  async #open(): Promise<Channel> {
    const deadline = performance.now() + this.upstream.patience;
    for (let wait = FIRST_RETRY_MS; ; wait = Math.min(2 * wait, LAST_RETRY_MS)) {
      try {
        return await this.#connect();
      } catch (error) {
        // A refusal is final. Nothing has been sent yet, so any other attempt is safe to repeat.
        const isDown = codeOf(error) === 'RPC_TRANSPORT';
        if (!isDown || this.stopping.aborted || performance.now() + wait > deadline) throw error;
      }
      await sleep(wait);
    }
  }

  async #connect(): Promise<Channel> {
    const transport = (this.#transport = await connectSocket(this.upstream.address));
    try {
      const channel = await transport.open(this.upstream.service, [this.client]);
      void transport.ended.then(() => (this.#channel = undefined));
      return channel;
    } catch (error) {
      await transport.close();
      throw error;
    }
  }
}
