import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, messageOf, TrustwireError } from '../../common/error.js';
import type { Dialer } from '../socket/dialer.js';
import type { StreamTransport } from '../stream/stream-transport.js';

const FIRST_BACK_OFF_MS = 25;
const MAX_BACK_OFF_MS = 1000;
// A refusal shows that the machine is there, and its kernel will end a connection that has died.
const SILENCES = ['TIMEOUT', 'ETIMEDOUT', 'EHOSTUNREACH', 'ENETUNREACH'];

export interface LinkTimes {
  readonly connectTimeout: number;
  readonly reconnectTimeout: number;
}

/** One connection at a time to any of several servers. The next is made when it is needed. */
export class Link {
  readonly #closing = new AbortController();
  #current?: StreamTransport;
  #connecting?: Promise<StreamTransport>;
  #next = 0;

  constructor(
    private readonly dialers: readonly Dialer[],
    private readonly times: LinkTimes,
  ) {}

  async connection(): Promise<StreamTransport> {
    if (this.#current && !this.#current.hasEnded) return this.#current;
    return (this.#connecting ??= this.#connect().finally(() => (this.#connecting = undefined)));
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#current?.close();
  }

  async #connect(): Promise<StreamTransport> {
    const { signal } = this.#closing;
    const deadline = performance.now() + this.times.reconnectTimeout;
    for (let backOff = FIRST_BACK_OFF_MS; ; backOff = Math.min(2 * backOff, MAX_BACK_OFF_MS)) {
      const failures: unknown[] = [];
      while (failures.length < this.dialers.length && !signal.aborted) {
        const dial = this.dialers[this.#next];
        this.#next = (this.#next + 1) % this.dialers.length;
        try {
          return this.#adopt(await dial(signal), dial);
        } catch (error) {
          failures.push(error);
        }
      }
      if (signal.aborted) throw new TrustwireError('RPC_TRANSPORT', 'The connection is closed.');
      const causes = failures.map(messageOf).join(' ');
      // Waiting does not mend a certificate.
      if (failures.every((failure) => codeOf(failure) === 'RPC_ACCESS_DENIED'))
        throw new TrustwireError('RPC_ACCESS_DENIED', causes);
      const left = deadline - performance.now();
      if (left <= 0)
        throw new TrustwireError(
          'RPC_TRANSPORT',
          `No server was reached in ${this.times.reconnectTimeout} ms. ${causes}`,
        );
      // The jitter keeps the clients of one lost server from coming back in step.
      await sleep(Math.min(left, backOff * (0.5 + Math.random() / 2)), undefined, { signal }).catch(
        () => undefined,
      );
    }
  }

  #adopt(connection: StreamTransport, dial: Dialer): StreamTransport {
    if (this.#closing.signal.aborted) void connection.close();
    void this.#watch(connection, dial);
    return (this.#current = connection);
  }

  /**
   * A frozen or unplugged server looks like a slow call. A second connection tells them apart; a ping could not,
   * because a server stops reading from a client that has many calls in progress.
   */
  async #watch(connection: StreamTransport, dial: Dialer): Promise<void> {
    const ended = new AbortController();
    const { signal } = ended;
    void connection.ended.then(() => ended.abort());
    while (!signal.aborted) {
      const [wasWaiting, heard] = [connection.isWaiting, connection.chunksReceived];
      await sleep(this.times.connectTimeout, undefined, { signal, ref: false }).catch(() => undefined);
      if (signal.aborted || !wasWaiting || connection.chunksReceived !== heard) continue;
      try {
        await (await dial(signal)).close();
      } catch (error) {
        const isSilent = SILENCES.includes(codeOf((error as Error).cause) ?? '');
        if (isSilent && connection.chunksReceived === heard) connection.abandon();
      }
    }
  }
}
