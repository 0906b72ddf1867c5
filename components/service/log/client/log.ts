import type { Caller, CallOptions } from '../../../../protocols/runtime/protocol.js';
import { LogClient } from '../../../../protocols/service/log/generated/index.js';
import { MESSAGE_LEVELS, type MessageLevel } from '../levels.js';

export interface LoggedMessage {
  readonly time: Date;
  readonly level: MessageLevel;
  readonly message: string;
}

export class Log {
  readonly #client: LogClient;

  constructor(caller: Caller) {
    this.#client = new LogClient(caller);
  }

  debug(message: string, options?: CallOptions): Promise<void> {
    return this.#write('debug', message, options);
  }

  info(message: string, options?: CallOptions): Promise<void> {
    return this.#write('info', message, options);
  }

  warn(message: string, options?: CallOptions): Promise<void> {
    return this.#write('warn', message, options);
  }

  error(message: string, options?: CallOptions): Promise<void> {
    return this.#write('error', message, options);
  }

  /** This client's own latest messages, oldest first. */
  async recent(options?: CallOptions): Promise<LoggedMessage[]> {
    const { entries } = await this.#client.recent({}, options);
    return entries.map(({ time, level, message }) => ({
      time: new Date(Number(time)),
      level: MESSAGE_LEVELS[level],
      message,
    }));
  }

  #write(level: MessageLevel, message: string, options?: CallOptions): Promise<void> {
    return this.#client.write({ level: MESSAGE_LEVELS.indexOf(level), message }, options);
  }
}
