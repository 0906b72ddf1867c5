import { z } from '../../../external/zod.js';
import { defineListener } from '../../config/listener-component.js';
import { choice, identity, integer, list, secret } from '../../config/property.js';
import { peerLimits } from '../socket/connections.js';
import { checkPortIsOwn, isLoopback, tcpPlace } from '../socket/tcp-listen.js';
import { MAX_BODY_BYTES } from '../stream/frame.js';
import { certificateRule, checkClients, namesCertificate } from '../tls/certificate-identity.js';
import { tlsSchema, tlsServerOptions } from '../tls/tls-server.js';
import { Authenticator } from './authenticator.js';
import { HttpServer } from './http-server.js';
import { Routes } from './routes.js';

const clientSchema = z
  .strictObject({
    client: identity()
      .optional()
      .describe('Who the caller is. Without it, the caller may only read metrics.'),
    token: secret().optional().describe('Its bearer token.'),
    ...certificateRule,
  })
  .refine(
    (entry) => namesCertificate(entry) !== (entry.token !== undefined),
    'give either a "token", or a certificate\'s "common-name", "alt-name" or "fingerprint"',
  );

export default defineListener({
  compatible: 'trustwire,http',
  description: "HTTP or HTTPS: JSON calls, Trusted Services' test interface, health routes and metrics.",
  schema: z.strictObject({
    ...tcpPlace,
    tls: tlsSchema
      .partial({ ca: true })
      .optional()
      .describe('Serves HTTPS, with TLS 1.3. Client certificates need its `ca`.'),
    clients: list(clientSchema).default([]).describe('Which token or certificate is which client.'),
    metrics: choice('authenticated', 'public', 'off')
      .default('authenticated')
      .describe('Who may read `/metrics`.'),
    'max-body-bytes': integer(1, MAX_BODY_BYTES)
      .default(1024 * 1024)
      .describe('A longer request is refused.'),
    'session-timeout-ms': integer(0, 86_400_000)
      .default(300_000)
      .describe("Frees a client's handles and operations after this long without a request; 0 means never."),
    ...peerLimits(60_000),
  }),

  check(config, context) {
    const { host, tls, clients, metrics } = config;
    checkPortIsOwn(config, context);
    checkClients(clients, context);
    if (!tls && !isLoopback(host) && clients.some(({ token }) => token))
      context.report(
        'a bearer token would cross the network in the clear; add "tls", or stay on loopback',
        'host',
      );
    if (tls?.ca === undefined && clients.some(namesCertificate))
      context.report('client certificates need "tls" with a "ca"', 'clients');
    if (clients.length === 0 && metrics === 'authenticated')
      context.note('with no "clients", only the health routes can be reached');
  },

  async create(config, context) {
    const server = new HttpServer(
      config,
      config.tls && (await tlsServerOptions(config.tls, context)),
      context,
    );
    const authenticator = await Authenticator.create(config.clients, context, (fields) =>
      server.connections.countRefused(fields),
    );
    const routes = new Routes(config, authenticator, context);
    if (config.metrics !== 'off') context.traffic.isMeasured = true;
    context.onStop(() => routes.close());
    context.onStop(() => server.stop());
    const place = await server.listen((request, response) => routes.answer(request, response));
    return { address: `${config.tls ? 'https' : 'http'}://${place}` };
  },
});
