import type { Logger } from '../../components/common/logger.js';
import type { Manifest, ServiceNode } from '../../components/config/manifest.js';
import { clientSchema } from '../../components/config/manifest-schema.js';
import { type ServiceHealth, Traffic } from '../../components/rpc/traffic/traffic.js';
import type { Supervisor } from '../../environments/supervision/supervisor.js';

export function trafficOf(
  manifest: Manifest,
  supervisors: ReadonlyMap<ServiceNode, Supervisor>,
  log: Logger,
): Traffic {
  const clients = Object.values(manifest.root.clients).map((client) => clientSchema.parse(client));
  const health = (): ServiceHealth[] =>
    [...supervisors].map(([{ addresses }, { state, restarts }]) => ({
      name: addresses[0].name,
      uuids: addresses.map(({ uuid }) => uuid),
      state,
      restarts,
    }));
  return new Traffic(clients, health, log);
}
