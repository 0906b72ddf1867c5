import { type Entry, Level, type LogProvider } from '../../../../protocols/service/log/generated/index.js';
import { asBuffer } from '../../../common/bytes.js';
import { TrustwireError } from '../../../common/error.js';
import type { Logger } from '../../../common/logger.js';
import { MESSAGE_LEVELS } from '../levels.js';

export interface LogLimits {
  readonly maxLength: number;
  /** Messages from one client within a second. */
  readonly maxRate: number;
  readonly history: number;
}

const WINDOW_MS = 1000;

/** What all clients of one log service share. */
export class MessageLog {
  readonly #log: Logger;
  readonly #limits: LogLimits;
  readonly #history: { client: string; entry: Entry }[] = [];
  readonly #counts = new Map<string, number>();
  #windowEnd = 0;

  constructor(log: Logger, limits: LogLimits) {
    this.#log = log;
    this.#limits = limits;
  }

  providerFor(client: string): LogProvider {
    return {
      puts: ({ length, text }) => {
        if (length > text.length) {
          throw new TrustwireError(
            'RPC_INVALID_REQUEST_BODY',
            `The request counts ${length} bytes of text, and holds ${text.length}.`,
          );
        }
        const end = text.indexOf(0);
        const line = asBuffer(text).subarray(0, Math.min(Number(length), end < 0 ? Infinity : end));
        this.#checkLength(line.length);
        // C programs end their lines themselves.
        this.#add(client, Level.INFO, line.toString().replace(/\r?\n$/, ''));
      },
      write: ({ level, message }) => {
        if (!(level in MESSAGE_LEVELS))
          throw new TrustwireError('INVALID_ARGUMENT', `There is no log level ${level}.`);
        this.#checkLength(Buffer.byteLength(message));
        this.#add(client, level, message);
      },
      recent: () => ({
        entries: this.#history.filter((kept) => kept.client === client).map(({ entry }) => entry),
      }),
    };
  }

  #checkLength(length: number): void {
    if (length <= this.#limits.maxLength) return;
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `The message has ${length} bytes, past the limit of ${this.#limits.maxLength}; split it.`,
    );
  }

  #add(client: string, level: Level, message: string): void {
    this.#countAgainstRate(client);
    this.#log[MESSAGE_LEVELS[level]]('client.log', { client, message });
    this.#history.push({ client, entry: { time: BigInt(Date.now()), level, message } });
    if (this.#history.length > this.#limits.history) this.#history.shift();
  }

  #countAgainstRate(client: string): void {
    const { maxRate } = this.#limits;
    if (performance.now() >= this.#windowEnd) {
      this.#windowEnd = performance.now() + WINDOW_MS;
      this.#counts.clear();
    }
    const count = (this.#counts.get(client) ?? 0) + 1;
    this.#counts.set(client, count);
    if (count <= maxRate) return;
    if (count === maxRate + 1) this.#log.warn('client.log-limited', { client, maxRate });
    throw new TrustwireError(
      'CONNECTION_BUSY',
      `The limit of ${maxRate} messages a second is reached; send this one later.`,
    );
  }
}
