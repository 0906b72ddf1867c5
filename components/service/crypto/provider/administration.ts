import { TrustwireError } from '../../../common/error.js';
import { uuidFromBytes, uuidToBytes } from '../../../common/uuid.js';
import type { Clients } from './clients.js';
import type { Connection, Handlers } from './connection.js';

/** An administrator sees how many keys each client has and can destroy them, but can neither read nor use them. */
export function administrationHandlers(
  { keys, log }: Connection,
  clients: Clients,
  administrators: readonly string[],
): Handlers<'listClients' | 'removeClient'> {
  function checkAdministrator(): void {
    if (administrators.includes(keys.client)) return;
    const message = `Client ${keys.client} is not among the "administrators" of the crypto service.`;
    throw new TrustwireError('NOT_PERMITTED', message);
  }

  return {
    async listClients() {
      checkAdministrator();
      const counts = [...(await clients.census())].sort(([a], [b]) => a.localeCompare(b));
      return { clients: counts.map(([uuid, count]) => ({ client: uuidToBytes(uuid), keys: count })) };
    },
    async removeClient(request) {
      checkAdministrator();
      const client = uuidFromBytes(request.client);
      const count = await clients
        .enter(client)
        .keys.destroyAll(keys.client)
        .finally(() => clients.leave(client));
      log.audit('client.removed', { client, by: keys.client, keys: count });
      return { keys: count };
    },
  };
}
