import { createServer } from 'node:net';
import { z } from '../../../external/zod.js';
import { messageOf } from '../../common/error.js';
import { listenOnUnixSocket } from '../../common/unix-socket.js';
import { defineListener } from '../../config/listener-component.js';
import { fileMode, identity, path } from '../../config/property.js';
import { Connections, peerLimits } from './connections.js';
import { directSocket } from './direct-socket.js';
import { SocketEndpoints } from './socket-endpoints.js';

export default defineListener({
  compatible: 'trustwire,unix-socket',
  description: 'A Unix socket. Whoever can open it is its one client.',
  schema: z.strictObject({
    path: path().describe('Where to create the socket. A stale one is replaced.'),
    client: identity().describe('Who every caller on this socket is.'),
    mode: fileMode().prefault('0600').describe('The permissions of the socket, in octal.'),
    delegate: z
      .boolean()
      .default(false)
      .describe('Lets the client act for others, each under a UUID derived from its own.'),
    ...peerLimits(0),
  }),

  check(config, context) {
    const others = [...context.nodes.values()].filter(
      (node) => node !== context.node && node.component === context.node.component,
    );
    const twin = others.find((node) => (node.config as typeof config).path === config.path);
    if (twin && twin.path < context.node.path)
      context.report(`${twin.path} has the same path; give each listener its own`, 'path');
  },

  async create(config, context) {
    const { path: file, client, mode, delegate } = config;
    const server = createServer({ allowHalfOpen: true });
    const connections = new Connections(server, config['max-connections'], context, client);
    const endpoints = new SocketEndpoints(connections, config);
    server.on('connection', (socket) =>
      endpoints.serve(directSocket(socket), context.transportFor({ client, mayDelegate: delegate })),
    );
    await listenOnUnixSocket(server, file, mode);
    server.on('error', (error) => context.log.warn('listener.error', { message: messageOf(error) }));
    context.onStop(() => endpoints.stop());
    return { address: `unix:${file}`, client, retire: () => connections.retire() };
  },
});
