export const LOG_LEVELS = ['debug', 'info', 'audit', 'warn', 'error'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** Scalars only, so that key material and request bodies cannot slip into a log. */
export type LogFields = Readonly<Record<string, string | number | boolean | undefined>>;

export interface LogRecord extends LogFields {
  readonly time: string;
  readonly level: LogLevel;
  /** A dotted name, such as `key.created`. */
  readonly event: string;
}

export type LogSink = (record: LogRecord) => void;

/** `audit` is for refused calls and life-cycle events. A `message` field holds a sentence for people. */
export type Logger = Readonly<Record<LogLevel, (event: string, fields?: LogFields) => void>>;

export function createLogger(sink: LogSink, common: LogFields = {}): Logger {
  const at = (level: LogLevel) => (event: string, fields?: LogFields) => {
    const head = { time: new Date().toISOString(), level, event };
    // The head comes first in the line, and no field can replace it.
    sink({ ...head, ...common, ...fields, ...head });
  };
  return { debug: at('debug'), info: at('info'), audit: at('audit'), warn: at('warn'), error: at('error') };
}

export const silentLogger: Logger = createLogger(() => undefined);
