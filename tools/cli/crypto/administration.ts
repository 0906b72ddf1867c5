import { TrustwireError } from '../../../components/common/error.js';
import type { Session } from '../../../deployments/api/session.js';

/** A service that keeps things for clients. */
interface Keeper {
  readonly service: string;
  clients(): Promise<string[]>;
  remove(client: string): Promise<number>;
}

async function keepersOf(session: Session): Promise<Keeper[]> {
  const { crypto, internalTrustedStorage, protectedStorage } = session;
  const stores = {
    'internal-trusted-storage': internalTrustedStorage,
    'protected-storage': protectedStorage,
  };
  const keepers: Keeper[] = [
    {
      service: 'crypto',
      clients: async () => (await crypto.listClients()).map(({ client }) => client),
      remove: (client) => crypto.removeClient(client),
    },
    ...Object.entries(stores).map(([service, store]) => ({
      service,
      clients: () => store.listClients(),
      remove: (client: string) => store.removeClient(client),
    })),
  ];
  const names = (await session.services()).map(({ name }) => name);
  const present = keepers.filter(({ service }) => names.includes(service));
  if (present.length > 0) return present;
  throw new TrustwireError('RPC_NOT_FOUND', 'This client can reach no crypto or secure storage service.');
}

/** Each client, with the services that hold something of its. The services' own objects are left out. */
export async function listClients(session: Session): Promise<{ client: string; services: string[] }[]> {
  const services = (await session.services()).map(({ uuid }) => uuid);
  const holders = new Map<string, string[]>();
  for (const keeper of await keepersOf(session)) {
    for (const client of await keeper.clients())
      holders.set(client, [...(holders.get(client) ?? []), keeper.service]);
  }
  return [...holders]
    .filter(([client]) => !services.includes(client))
    .map(([client, services]) => ({ client, services }))
    .sort((a, b) => a.client.localeCompare(b.client));
}

/** Gives the number of keys or objects removed from each service. */
export async function removeClient(session: Session, client: string): Promise<Record<string, number>> {
  const service = (await session.services()).find(({ uuid }) => uuid === client);
  if (service) {
    const message = `${client} is the service ${service.name}, whose objects hold every client's data; name a client.`;
    throw new TrustwireError('INVALID_ARGUMENT', message);
  }
  const keepers = await keepersOf(session);
  // If one service would refuse, none is changed.
  for (const keeper of keepers) await keeper.clients();
  const removed: Record<string, number> = {};
  for (const keeper of keepers) removed[keeper.service] = await keeper.remove(client);
  return removed;
}
