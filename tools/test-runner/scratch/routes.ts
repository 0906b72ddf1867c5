import fs from 'node:fs';
import type { ManifestNode } from '../../../components/config/component.js';
import { connectSocket } from '../../../components/rpc/socket/connect-socket.js';
import { dialerFor } from '../../../components/rpc/socket/dialer.js';
import type { Runtime } from '../../../deployments/runtime/runtime.js';
import type { Route } from '../system.js';
import { type Credentials, type NetworkConfig, TLS_SOCKET, UNIX_SOCKET } from './listeners.js';

export function directRoute(runtime: Runtime, name: string, client: string): Route {
  return { name, client, connect: async () => runtime.transportFor({ client }) };
}

async function httpRoutes(
  runtime: Runtime,
  address: string,
  { name, client }: { name: string; client: string },
  hasToken: boolean,
  credentials: Credentials,
): Promise<Route[]> {
  const { HttpTransport } = await import('../http-transport.js');
  const read = (file: string): string => fs.readFileSync(file, 'utf8');
  const { ca, cert, key } = credentials.tlsFiles(client);
  const options = hasToken
    ? { ca: read(ca), headers: { authorization: `Bearer ${read(credentials.tokenFile(client))}` } }
    : { ca: read(ca), cert: read(cert), key: read(key) };
  const describer = runtime.transportFor({ client });
  const connect = (isJson: boolean) => async () => new HttpTransport(address, options, describer, isJson);
  const label = hasToken ? name : `${name} by certificate`;
  return [
    { name: label, client, connect: connect(false) },
    { name: `${label} in JSON`, client, connect: connect(true), encodings: ['msgpack'] },
  ];
}

async function routesThrough(
  runtime: Runtime,
  node: ManifestNode,
  credentials: Credentials,
): Promise<Route[]> {
  const { address = '', client: owner } = runtime.listeners.get(node.name) ?? {};
  const { compatible } = node.component;
  if (compatible === UNIX_SOCKET)
    return [{ name: node.name, client: owner, connect: () => connectSocket(address) }];
  const names = new Map([...runtime.manifest.clients].map(([name, uuid]) => [uuid, name]));
  const routes: Route[] = [];
  for (const { client = '', token } of (node.config as NetworkConfig).clients) {
    const who = { name: `${node.name} as ${names.get(client) ?? client}`, client };
    if (compatible === TLS_SOCKET)
      routes.push({ ...who, connect: await dialerFor(address, { tls: credentials.tlsFiles(client) }) });
    else routes.push(...(await httpRoutes(runtime, address, who, token !== undefined, credentials)));
  }
  return routes;
}

/** Each client of each listener; or, for a deployment that is used as a library, each with no socket in between. */
export async function routesOf(
  runtime: Runtime,
  credentials: Credentials,
  spareClient: string,
): Promise<Route[]> {
  const { listeners, clients } = runtime.manifest;
  const routes = (
    await Promise.all(listeners.map((node) => routesThrough(runtime, node, credentials)))
  ).flat();
  if (routes.length > 0) return routes;
  if (clients.size === 0) return [directRoute(runtime, 'direct', spareClient)];
  return [...clients].map(([name, client]) => directRoute(runtime, `direct as ${name}`, client));
}
