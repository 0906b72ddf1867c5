import type { Manifest, ServiceNode } from './manifest.js';
import type { EnvironmentName, RestartPolicy } from './manifest-schema.js';

/** Services that start, fail and restart together, in one environment. */
export interface HostingGroup {
  /** Names the group in errors and logs. */
  readonly name: string;
  readonly environment: EnvironmentName;
  readonly services: readonly ServiceNode[];
  readonly restart: RestartPolicy;
}

export function hostingGroups(manifest: Manifest): HostingGroup[] {
  return manifest.services.map((service) => {
    const { environment, restart } = service.settings;
    return { name: service.name, environment, services: [service], restart };
  });
}
