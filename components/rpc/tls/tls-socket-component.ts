import { createServer, type TLSSocket } from 'node:tls';
import { z } from '../../../external/zod.js';
import { RPC_STATUS } from '../../common/status.js';
import { defineListener } from '../../config/listener-component.js';
import { identity, list } from '../../config/property.js';
import { Connections, peerLimits } from '../socket/connections.js';
import { SocketEndpoints } from '../socket/socket-endpoints.js';
import { checkPortIsOwn, listenOnTcp, tcpPlace } from '../socket/tcp-listen.js';
import { FAREWELL_CALL_ID } from '../stream/frame.js';
import { FrameWriter } from '../stream/frame-writer.js';
import { certificateRule, checkClients, identify, namesCertificate } from './certificate-identity.js';
import { tlsSchema, tlsServerOptions, watchHandshakes } from './tls-server.js';

const REFUSAL_LINGER_MS = 1000;

const clientSchema = z
  .strictObject({
    client: identity().describe('Who the holder of the certificate is.'),
    ...certificateRule,
    delegate: z.boolean().default(false).describe('Lets it act for others, as on a Unix socket.'),
  })
  .refine(
    namesCertificate,
    'say which certificate is meant, with "common-name", "alt-name" or "fingerprint"',
  );

/** Tells the peer why, and throws away whatever it sends. */
function turnAway(socket: TLSSocket, message: string): void {
  const writer = new FrameWriter(socket);
  const timer = setTimeout(() => socket.destroy(), REFUSAL_LINGER_MS).unref();
  socket.on('error', () => socket.destroy()).once('close', () => clearTimeout(timer));
  writer.add(FAREWELL_CALL_ID, RPC_STATUS.RPC_ACCESS_DENIED, 0, Buffer.from(message));
  writer.flush();
  socket.end().resume();
}

export default defineListener({
  compatible: 'trustwire,tls-socket',
  description: 'A TCP socket with mutual TLS 1.3. The certificate says who the client is.',
  schema: z.strictObject({
    ...tcpPlace,
    ...tlsSchema.shape,
    clients: list(clientSchema).describe('Which certificate is which client. The first match counts.'),
    ...peerLimits(300_000),
  }),

  check(config, context) {
    checkPortIsOwn(config, context);
    checkClients(config.clients, context);
    if (config.clients.length === 0) context.report('nobody could connect; name a client', 'clients');
  },

  async create(config, context) {
    const server = createServer(await tlsServerOptions(config, context));
    const connections = new Connections(server, config['max-connections'], context);
    const endpoints = new SocketEndpoints(connections, config);
    watchHandshakes(server, connections);
    server.on('secureConnection', (socket) => {
      const verdict = identify(socket, config.clients);
      if (!verdict.rule) {
        connections.countRefused({ peer: socket.remoteAddress, ...verdict });
        return turnAway(socket, verdict.message);
      }
      // Set only now, so that a peer that leaves during the handshake frees its place at once.
      socket.allowHalfOpen = true;
      endpoints.serve(
        socket,
        context.transportFor({ client: verdict.rule.client, mayDelegate: verdict.rule.delegate }),
      );
    });
    const place = await listenOnTcp(server, config, context.log);
    context.onStop(() => endpoints.stop());
    return { address: `tls://${place}`, retire: () => connections.retire() };
  },
});
