import type { IncomingMessage, ServerResponse } from 'node:http';
import type { TrustwireError } from '../../common/error.js';
import { HttpError, httpStatusOf } from './http-error.js';

// A refused body up to this size is read and dropped, which costs less than a new connection.
const MAX_SKIPPED_BYTES = 64 * 1024;
const LINGER_MS = 2000;

export interface Reply {
  readonly status?: number;
  readonly headers?: Readonly<Record<string, string>>;
  readonly type: string;
  readonly body: string | Uint8Array;
}

export function jsonReply(value: unknown, status?: number): Reply {
  return { status, type: 'application/json', body: `${JSON.stringify(value)}\n` };
}

export function errorReply(error: TrustwireError): Reply {
  const [httpStatus, headers] = httpStatusOf(error);
  const { code, status, rpcStatus, message } = error;
  return { ...jsonReply({ error: { code, status, rpcStatus, message } }, httpStatus), headers };
}

/** Refuses a long body from its declared length, before the client is asked for it. */
export function readBody(
  request: IncomingMessage,
  response: ServerResponse,
  maxBytes: number,
): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const refuse = (): void =>
      reject(new HttpError(413, 'RPC_RESOURCE_FAILURE', `The body is over the limit of ${maxBytes} bytes.`));
    if (Number(request.headers['content-length']) > maxBytes) return refuse();
    if (request.headers.expect) response.writeContinue();
    const chunks: Buffer[] = [];
    let length = 0;
    request.on('data', (chunk: Buffer) => {
      length += chunk.length;
      if (length > maxBytes) refuse();
      else chunks.push(chunk);
    });
    request.on('end', () => resolve(Buffer.concat(chunks)));
    request.on('error', () => reject(new HttpError(400, 'RPC_TRANSPORT', 'The request was cut short.')));
  });
}

/** A peer that takes none of the reply for `stallMs` is cut off. */
export function sendReply(response: ServerResponse, reply: Reply, stallMs: number, isLast: boolean): void {
  const { socket, complete, headers } = response.req;
  const hasUnreadBody =
    !complete && (Number(headers['content-length']) > MAX_SKIPPED_BYTES || 'transfer-encoding' in headers);
  response.setTimeout(stallMs);
  // The next request on this connection may be a slow call.
  response.prependOnceListener('finish', () => socket.setTimeout(0));
  response.writeHead(reply.status ?? 200, {
    'content-type': reply.type,
    'content-length': Buffer.byteLength(reply.body),
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    ...(isLast || hasUnreadBody ? { connection: 'close' } : {}),
    ...reply.headers,
  });
  if (!hasUnreadBody) return void response.end(reply.body);
  // Closing under a client that is still sending would reset the connection, and cost it this reply.
  response.write(reply.body);
  const end = (): void => {
    clearTimeout(timer);
    response.end();
  };
  const timer = setTimeout(end, LINGER_MS).unref();
  response.req.once('close', end).resume();
}
