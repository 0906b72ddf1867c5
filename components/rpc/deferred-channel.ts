import type { TrustwireError } from '../common/error.js';
import type { Call, Channel } from './transport.js';
import { asRpcError } from './wire-error.js';

/** Opens its channel at the first call, keeping calls in order meanwhile. After a failure it tries afresh. */
export class DeferredChannel implements Channel {
  #channel?: Channel;
  #waiting: Call[] = [];
  #isClosed = false;

  constructor(private readonly open: () => Promise<Channel>) {}

  send(call: Call): void {
    if (this.#channel) return this.#channel.send(call);
    if (this.#waiting.push(call) > 1) return;
    this.open().then(
      (channel) => this.#opened(channel),
      (error: unknown) => this.#failed(asRpcError(error, 'RPC_INTERNAL')),
    );
  }

  close(): void {
    this.#isClosed = true;
    this.#channel?.close();
  }

  #opened(channel: Channel): void {
    // A reply can prompt another call at once; the loop takes it after those ahead of it.
    for (const call of this.#waiting) if (!call.abandoned) channel.send(call);
    this.#waiting = [];
    this.#channel = channel;
    if (this.#isClosed) channel.close();
  }

  #failed(error: TrustwireError): void {
    for (const call of this.#waiting.splice(0)) call.reject(error);
  }
}
