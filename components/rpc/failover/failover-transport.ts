import { TrustwireError } from '../../common/error.js';
import { CONNECT_TIMEOUT_MS, type Dialer, dialerFor, type DialOptions } from '../socket/dialer.js';
import { ConnectionLost } from '../stream/connection-lost.js';
import type { Channel, ServiceDescription, ServiceListing, Transport } from '../transport.js';
import { FailoverChannel, MAX_LOSSES } from './failover-channel.js';
import { Link } from './link.js';

export interface FailoverOptions extends DialOptions {
  /** With a list of addresses: milliseconds after which to stop trying them; by default 10,000. */
  readonly reconnectTimeout?: number;
}

/** Reaches whichever of several replicas answers, and moves to the next when it is lost. */
export class FailoverTransport implements Transport {
  private constructor(private readonly link: Link) {}

  static async connect(addresses: readonly string[], options: FailoverOptions): Promise<FailoverTransport> {
    if (addresses.length === 0)
      throw new TrustwireError('INVALID_ARGUMENT', 'The list of addresses is empty.');
    const { connectTimeout = CONNECT_TIMEOUT_MS, reconnectTimeout = 10_000 } = options;
    const dialers: Dialer[] = [];
    for (const address of addresses) dialers.push(await dialerFor(address, options));
    const link = new Link(dialers, { connectTimeout, reconnectTimeout });
    await link.connection();
    return new FailoverTransport(link);
  }

  async open(uuid: string, delegates?: readonly string[]): Promise<Channel> {
    const open = (): Promise<Channel> => this.#ask((connection) => connection.open(uuid, delegates));
    return new FailoverChannel(await open(), open);
  }

  list(): Promise<ServiceListing[]> {
    return this.#ask((connection) => connection.list());
  }

  describe(uuid: string): Promise<ServiceDescription> {
    return this.#ask((connection) => connection.describe(uuid));
  }

  close(): Promise<void> {
    return this.link.close();
  }

  /** Nothing that interface 0 does outlasts its connection, so it can all be asked again. */
  async #ask<Answer>(question: (connection: Transport) => Promise<Answer>): Promise<Answer> {
    for (let losses = 1; ; losses++) {
      const connection = await this.link.connection();
      try {
        return await question(connection);
      } catch (error) {
        if (!(error instanceof ConnectionLost) || losses >= MAX_LOSSES) throw error;
      }
    }
  }
}
