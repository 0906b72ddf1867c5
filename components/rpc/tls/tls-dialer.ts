import { once } from 'node:events';
import { isIP } from 'node:net';
import { checkServerIdentity, connect, createSecureContext, type SecureContext } from 'node:tls';
import { causeOf, codeOf, TrustwireError } from '../../common/error.js';
import { TCP_OPTIONS, type TcpPlace } from '../socket/tcp.js';
import { StreamTransport } from '../stream/stream-transport.js';
import { keyPair, parseCertificates, parsePrivateKey, readPemFile, toPem } from './pem.js';

/** Each of `ca`, `cert` and `key` is a file's path, or its contents as PEM text or bytes. */
export interface TlsOptions {
  /** The authorities that sign the server's certificate; by default those that Node trusts. */
  readonly ca?: string | Uint8Array;
  /** The client's certificate, followed by any intermediate ones. */
  readonly cert: string | Uint8Array;
  readonly key: string | Uint8Array;
  /** The name that the server's certificate must have; by default the address's host. */
  readonly serverName?: string;
}

// Well within a listener's default idle limit, so that a quiet session keeps its handles.
const KEEP_ALIVE_MS = 60_000;

async function load<Parsed>(
  name: string,
  value: string | Uint8Array,
  parse: (bytes: Uint8Array, source: string) => Parsed,
): Promise<Parsed> {
  // An error quotes a path, so nothing that could be a key may pass for one.
  const isPath = typeof value === 'string' && !/-----|\n|^[\w+/=]{64,}$/.test(value);
  return isPath
    ? parse(await readPemFile(value), value)
    : parse(Buffer.from(value), `The TLS option "${name}"`);
}

async function secureContextOf({ ca, cert, key }: TlsOptions): Promise<SecureContext> {
  const chain = await load('cert', cert, parseCertificates);
  return createSecureContext({
    ...keyPair(chain, await load('key', key, parsePrivateKey), 'the TLS option "cert"'),
    ca: ca === undefined ? undefined : toPem(await load('ca', ca, parseCertificates)),
    minVersion: 'TLSv1.3',
  });
}

function failureToConnect(address: string, error: unknown, isDistrusted: boolean): TrustwireError {
  const say = (code: string, cause: string): TrustwireError =>
    new TrustwireError(code, `Cannot connect to ${address}: ${cause}.`, { cause: error });
  if (isDistrusted) {
    const remedy =
      codeOf(error) === 'ERR_TLS_CERT_ALTNAME_INVALID' ? 'use one of its names' : 'check it and the CA';
    return say(
      'RPC_ACCESS_DENIED',
      `the server's certificate is not accepted (${causeOf(error).trim()}); ${remedy}`,
    );
  }
  const code = codeOf(error) ?? '';
  if (code.startsWith('ERR_SSL_')) return say('RPC_TRANSPORT', `it does not speak TLS 1.3 (${code})`);
  return say('RPC_TRANSPORT', causeOf(error) || code);
}

/** Reads the certificates once. The result opens a connection, of which the server has yet to approve. */
export async function tlsDialer(
  address: string,
  { host, port }: TcpPlace,
  options: TlsOptions | undefined,
): Promise<(signal: AbortSignal) => Promise<StreamTransport>> {
  if (!options?.cert || !options.key) {
    const remedy = 'give the options tls.cert and tls.key (--tls-cert and --tls-key)';
    throw new TrustwireError('INVALID_ARGUMENT', `${address} needs a client certificate; ${remedy}.`);
  }
  const secureContext = await secureContextOf(options);
  const name = options.serverName ?? host;
  return async (signal) => {
    const socket = connect({
      host,
      port,
      secureContext,
      servername: isIP(name) ? undefined : name,
      // Stated, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn the check off.
      rejectUnauthorized: true,
      checkServerIdentity: (_host, certificate) => checkServerIdentity(name, certificate),
    });
    try {
      await once(socket, 'secureConnect', { signal });
    } catch (error) {
      socket.destroy();
      throw failureToConnect(address, error, Boolean(socket.authorizationError));
    }
    socket.setNoDelay().setKeepAlive(true, TCP_OPTIONS.keepAliveInitialDelay);
    const transport = new StreamTransport(socket, address);
    const timer = setInterval(() => void transport.ping().catch(() => undefined), KEEP_ALIVE_MS).unref();
    void transport.ended.then(() => clearInterval(timer));
    return transport;
  };
}
