import type { Manifest, ServiceNode } from './manifest.js';
import type { EnvironmentName, RestartPolicy } from './manifest-schema.js';
import type { Placement } from './preparation.js';
import { withCompanions } from './test-settings.js';

/** Services that start, fail and restart together, in one environment. */
export interface HostingGroup {
  /** Names the group in errors and logs. */
  readonly name: string;
  readonly environment: EnvironmentName;
  readonly services: readonly ServiceNode[];
  /** That of its first service. */
  readonly restart: RestartPolicy;
  /** That of its first service, where the group comes from placements. */
  readonly placement?: Placement;
}

export function hostingGroups(manifest: Manifest): HostingGroup[] {
  return withCompanions(manifest, groupServices);
}

function groupServices(manifest: Manifest): HostingGroup[] {
  const members = new Map<ServiceNode | string, ServiceNode[]>();
  for (const service of manifest.services) {
    const key = service.prepared?.placement?.group ?? service;
    members.set(key, [...(members.get(key) ?? []), service]);
  }
  return [...members.values()].map((services) => {
    const [{ name, settings, prepared }] = services;
    const { environment, restart } = settings;
    const placement = prepared?.placement;
    return { name: placement?.group ?? name, environment, services, restart, placement };
  });
}
