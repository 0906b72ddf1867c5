import { once } from 'node:events';
import { TrustwireError } from '../../common/error.js';
import type { StreamTransport } from '../stream/stream-transport.js';
import type { TlsOptions } from '../tls/tls-dialer.js';
import { connectSocket, socketFileOf } from './connect-socket.js';
import type { TcpPlace } from './tcp.js';

/** Opens a connection that the server has accepted and answered on. */
export type Dialer = (cancel?: AbortSignal) => Promise<StreamTransport>;

export interface DialOptions {
  /** For `tls://` addresses. */
  readonly tls?: TlsOptions;
  /** Milliseconds that a server has to accept a connection; by default 5,000. */
  readonly connectTimeout?: number;
}

export const CONNECT_TIMEOUT_MS = 5000;

export function isTlsAddress(address: string): boolean {
  return /^tls:/i.test(address);
}

function placeOf(address: string): TcpPlace {
  const [, bracketed, plain, port] =
    /^tls:(?:\/\/)?(?:\[([^\]]+)\]|([^:/\s]+)):(\d{1,5})\/?$/i.exec(address) ?? [];
  if (Number(port) > 0 && Number(port) <= 65_535) return { host: bracketed ?? plain, port: Number(port) };
  throw new TrustwireError(
    'INVALID_ARGUMENT',
    `${JSON.stringify(address)} is not an address; write tls://HOST:PORT.`,
  );
}

async function openerFor(
  address: string,
  tls?: TlsOptions,
): Promise<(signal: AbortSignal) => Promise<StreamTransport>> {
  if (isTlsAddress(address))
    return (await import('../tls/tls-dialer.js')).tlsDialer(address, placeOf(address), tls);
  const file = socketFileOf(address);
  return () => connectSocket(`unix:${file}`);
}

/** Rejects at once for a fault in the address or the options. */
export async function dialerFor(
  address: string,
  { tls, connectTimeout = CONNECT_TIMEOUT_MS }: DialOptions,
): Promise<Dialer> {
  const open = await openerFor(address, tls);
  return async (cancel) => {
    const attempt = new AbortController();
    const abort = (): void => attempt.abort();
    const timer = setTimeout(abort, connectTimeout);
    cancel?.addEventListener('abort', abort);
    const aborted = once(attempt.signal, 'abort');
    try {
      const transport = await open(attempt.signal);
      void aborted.then(() => transport.close());
      // In TLS 1.3 a client's handshake ends before the server has judged it, so only an answer tells.
      await transport.askForFarewell();
      return transport;
    } catch (error) {
      if (!attempt.signal.aborted) throw error;
      const cause = new TrustwireError('TIMEOUT', `no answer within ${connectTimeout} ms`);
      throw new TrustwireError('RPC_TRANSPORT', `Cannot connect to ${address}: ${cause.message}.`, { cause });
    } finally {
      clearTimeout(timer);
      cancel?.removeEventListener('abort', abort);
    }
  };
}
