import { constants } from 'node:crypto';
import type { Server, TlsOptions } from 'node:tls';
import { z } from '../../../external/zod.js';
import { codeOf, messageOf } from '../../common/error.js';
import type { Context } from '../../config/component.js';
import { inputPath, integer, secret } from '../../config/property.js';
import type { Connections } from '../socket/connections.js';
import { TCP_OPTIONS } from '../socket/tcp.js';
import { keyPair, parseCertificates, parsePrivateKey, readPemFile, toPem } from './pem.js';

export const tlsSchema = z.strictObject({
  cert: inputPath().describe("The server's certificate, followed by any intermediate ones."),
  key: secret().describe("The server's private key."),
  ca: inputPath().describe("The authorities that sign clients' certificates. No other is trusted."),
  'handshake-timeout-ms': integer(1, 3_600_000)
    .default(10_000)
    .describe('Closes a connection whose handshake takes longer.'),
});

type TlsConfig = Omit<z.output<typeof tlsSchema>, 'ca'> & { readonly ca?: string };

/** With a `ca`, the server must pass every connection to `identify`, since the handshake lets anyone through. */
export async function tlsServerOptions(config: TlsConfig, context: Context): Promise<TlsOptions> {
  const { cert, key, ca } = config;
  const chain = parseCertificates(await readPemFile(cert), cert);
  const privateKey = parsePrivateKey(await context.readSecret(key), 'file' in key ? key.file : `$${key.env}`);
  if (Date.parse(chain[0].validTo) < Date.now())
    context.log.warn('listener.certificate-expired', { message: `${cert} expired on ${chain[0].validTo}.` });
  return {
    ...TCP_OPTIONS,
    ...keyPair(chain, privateKey, cert),
    ca: ca === undefined ? [] : toPem(parseCertificates(await readPemFile(ca), ca)),
    minVersion: 'TLSv1.3',
    requestCert: ca !== undefined,
    // Node would drop the connection without a word, to the client or to the log.
    rejectUnauthorized: false,
    // Without resumption, every connection has its certificate checked against today's date.
    secureOptions: constants.SSL_OP_NO_TICKET,
    handshakeTimeout: config['handshake-timeout-ms'],
  };
}

export function watchHandshakes(server: Server, connections: Connections): void {
  server.prependListener('tlsClientError', (error, socket) => {
    const code = codeOf(error);
    if (code === 'ERR_TLS_HANDSHAKE_TIMEOUT') connections.countTimedOut(socket, 'slow handshake');
    // A load balancer's probe connects and leaves.
    else if (code !== 'ECONNRESET') {
      const message = `The TLS handshake failed: ${code ?? messageOf(error)}.`;
      connections.countRefused({ peer: socket.remoteAddress, message });
    }
    socket.destroy();
  });
}
