import { createServer, type Socket } from 'node:net';
import { z } from '../../../../external/zod.js';
import { endsWithin } from '../../../common/deadline.js';
import { messageOf } from '../../../common/error.js';
import type { Logger } from '../../../common/logger.js';
import { listenOnUnixSocket } from '../../../common/unix-socket.js';
import { defineListener } from '../../../config/listener-component.js';
import { fileMode, identity, integer, list, path, reference } from '../../../config/property.js';
import { BLOCK_STORE } from '../block-store.js';
import { Exports } from './exports.js';
import { negotiate } from './negotiation.js';
import { SocketReader } from './socket-reader.js';
import { transmit } from './transmission.js';

const NEGOTIATION_MS = 30_000;
const CLOSE_GRACE_MS = 5000;

async function serve(socket: Socket, reader: SocketReader, exports: Exports, log: Logger): Promise<void> {
  socket.on('error', () => socket.destroy()).on('timeout', () => socket.destroy());
  try {
    socket.setTimeout(NEGOTIATION_MS);
    const chosen = await negotiate(socket, reader, exports);
    socket.setTimeout(0);
    await transmit(socket, reader, chosen, log);
  } catch (error) {
    if (messageOf(error)) log.warn('nbd.connection-failed', { message: messageOf(error) });
  }
  socket.setTimeout(CLOSE_GRACE_MS).destroySoon();
}

export default defineListener({
  compatible: 'trustwire,nbd',
  description: 'Exports partitions as network block devices on a Unix socket, with the rights of one client.',
  schema: z.strictObject({
    path: path().describe('Where to create the socket. Whoever can open it sees the partitions decrypted.'),
    client: identity().describe('Whose partitions are exported.'),
    backend: reference(BLOCK_STORE).describe('The block storage service, or a store.'),
    partitions: list(z.string())
      .optional()
      .describe('The names or GUIDs to export. By default all that the client may open.'),
    'read-only': z.boolean().default(false).describe('Refuse every write.'),
    mode: fileMode().prefault('0600').describe('The permissions of the socket, in octal.'),
    'max-connections': integer(1).default(64).describe('Connections past this number are closed at once.'),
  }),

  async create(config, context) {
    const { client, partitions } = config;
    const exports = new Exports(await context.resolveAs(client, config.backend), {
      client,
      partitions,
      readOnly: config['read-only'],
    });
    context.onStop(() => exports.close());
    // A name that the client cannot open is a mistake in the manifest, so it fails the start.
    if (partitions) await exports.list();

    const connections = new Map<Socket, { reader: SocketReader; served: Promise<void> }>();
    const server = createServer({ allowHalfOpen: true }, (socket) => {
      const reader = new SocketReader(socket);
      connections.set(socket, {
        reader,
        served: serve(socket, reader, exports, context.log).then(() => void connections.delete(socket)),
      });
    });
    server.maxConnections = config['max-connections'];
    server.on('drop', () =>
      context.log.audit('connection.refused', { client, limit: server.maxConnections }),
    );
    await listenOnUnixSocket(server, config.path, config.mode);
    server.on('error', (error) => context.log.warn('listener.error', { message: messageOf(error) }));
    context.onStop(async () => {
      const closed = new Promise<void>((resolve) => server.close(() => resolve()));
      for (const { reader } of connections.values()) reader.end();
      await endsWithin(CLOSE_GRACE_MS, closed);
      for (const socket of connections.keys()) socket.destroy();
      await Promise.all([...connections.values()].map(({ served }) => served));
    });
    return { address: `nbd+unix:///?socket=${encodeURIComponent(config.path).replaceAll('%2F', '/')}` };
  },
});
