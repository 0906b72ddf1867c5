import { once } from 'node:events';
import { type AddressInfo, BlockList, isIP, isIPv6, type Server } from 'node:net';
import { z } from '../../../external/zod.js';
import { causeOf, messageOf, TrustwireError } from '../../common/error.js';
import type { Logger } from '../../common/logger.js';
import type { CheckContext } from '../../config/component.js';
import { integer } from '../../config/property.js';
import type { TcpPlace } from './tcp.js';

export const tcpPlace = {
  host: z
    .string()
    .min(1)
    .default('127.0.0.1')
    .describe('The address to listen on; `0.0.0.0` or `::` means all of them.'),
  port: integer(0, 65_535).describe(
    'The TCP port. With 0 the system picks one, and the `ready` line shows it.',
  ),
};

export function isLoopback(host: string): boolean {
  if (!isIP(host)) return host.toLowerCase() === 'localhost';
  const loopback = new BlockList();
  loopback.addSubnet('127.0.0.0', 8);
  loopback.addAddress('::1', 'ipv6');
  return loopback.check(host, isIPv6(host) ? 'ipv6' : 'ipv4');
}

export function checkPortIsOwn({ host, port }: TcpPlace, context: CheckContext): void {
  for (const { path, config } of context.nodes.values()) {
    const other = config as Partial<TcpPlace>;
    if (port !== 0 && path < context.node.path && other.port === port && other.host === host)
      context.report(`${path} has the same port; give each listener its own`, 'port');
  }
}

/** Resolves with `HOST:PORT`, as a URL writes it. */
export async function listenOnTcp(server: Server, { host, port }: TcpPlace, log: Logger): Promise<string> {
  try {
    await once(server.listen({ host, port, backlog: 4096, exclusive: true }), 'listening');
  } catch (error) {
    const message = `Cannot listen on ${host} port ${port}: ${causeOf(error)}.`;
    throw new TrustwireError('RPC_TRANSPORT', message, { cause: error });
  }
  server.on('error', (error) => log.warn('listener.error', { message: messageOf(error) }));
  return `${isIPv6(host) ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
}
