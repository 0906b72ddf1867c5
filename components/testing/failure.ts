import { messageOf, TrustwireError } from '../common/error.js';

const MAX_MESSAGE_LENGTH = 4000;

export interface FailureReport {
  readonly message: string;
  /** 0 where it is unknown. */
  readonly line: number;
}

/** What a failed test threw, with the line that threw it where that is a shipped suite's. */
export function describeFailure(error: unknown): FailureReport {
  const { stack } = Object(error) as { stack?: unknown };
  const place =
    typeof stack === 'string' ? /^ {4}at .*\/([\w-]+\/suite\/[\w-]+\.js):(\d+)/m.exec(stack) : null;
  const text = messageOf(error).trim().slice(0, MAX_MESSAGE_LENGTH);
  const code = error instanceof TrustwireError ? ` [${error.code}]` : '';
  return {
    message: `${text}${code}${place ? `\nat ${place[1]}:${place[2]}` : ''}`,
    line: Number(place?.[2] ?? 0),
  };
}
