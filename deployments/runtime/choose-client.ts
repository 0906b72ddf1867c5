import { TrustwireError } from '../../components/common/error.js';
import { canonicalUuid } from '../../components/common/uuid.js';
import type { Manifest } from '../../components/config/manifest.js';

/** The UUID of a client given by name or UUID; by default the manifest's first. */
export function chooseClient({ clients, services, source }: Manifest, client?: string): string {
  const uuid =
    client === undefined
      ? [...clients.values()].at(0)
      : (clients.get(client.replace(/^&/, '')) ?? canonicalUuid(client));
  if (uuid === undefined) {
    const remedy = clients.size > 0 ? `it has ${[...clients.keys()].join(', ')}` : 'add one under "clients"';
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `${source.file} has no client${client ? ` ${JSON.stringify(client)}` : ''}; ${remedy}.`,
    );
  }
  if (services.some(({ addresses }) => addresses[0].uuid === uuid)) {
    throw new TrustwireError('NOT_PERMITTED', `${uuid} is the UUID of a service, which no client may use.`);
  }
  return uuid;
}
