import type { Protocol } from '../../protocols/runtime/protocol.js';
import type { Logger } from '../common/logger.js';
import { ProviderChannel } from './provider-channel.js';
import type { ProviderFactory } from './session.js';
import type { Channel } from './transport.js';

/** A service whose provider runs in this thread, and the sessions open on it. */
export class LocalService<Provider = unknown> {
  readonly #channels = new Set<ProviderChannel<Provider>>();

  constructor(
    private readonly protocol: Protocol<unknown, Provider>,
    private readonly createProvider: ProviderFactory<Provider>,
    private readonly log: Logger,
  ) {}

  open(client: string): Channel {
    const channel = new ProviderChannel(this.protocol, this.createProvider, client, this.log);
    this.#channels.add(channel);
    void channel.closed.then(() => this.#channels.delete(channel));
    return channel;
  }

  /** Closes the sessions without waiting for calls that may never end. */
  abandonCalls(): void {
    this.#channels.forEach((channel) => channel.abandon());
  }

  async closeSessions(): Promise<void> {
    const channels = [...this.#channels];
    channels.forEach((channel) => channel.close());
    await Promise.all(channels.map((channel) => channel.closed));
  }
}
