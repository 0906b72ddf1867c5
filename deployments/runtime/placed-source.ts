import type { JsonObject } from '../../components/common/json.js';
import type { HostingGroup } from '../../components/config/hosting.js';
import {
  type Manifest,
  type ManifestSource,
  nodeAt,
  PLATFORM_PATH,
} from '../../components/config/manifest.js';
import { DEPLOYMENT } from '../../components/config/manifest-schema.js';
import type { Preparation } from '../../components/config/preparation.js';

const SIM = 'trustwire,sim';

/** A manifest of one placed group alone. Of the platform it keeps only the kind of clock. */
export function placedSource(manifest: Manifest, group: HostingGroup): ManifestSource {
  const services: JsonObject = {};
  const prepared: Record<string, Preparation> = {};
  for (const { name, path, component, addresses, prepared: own } of group.services) {
    const { compatible } = component;
    services[name] = { ...own?.placement?.properties, compatible, uuid: addresses[0].uuid };
    prepared[path] = { module: own?.module, data: own?.data };
  }
  const isSimulated = nodeAt(manifest, PLATFORM_PATH).component.compatible === SIM;
  const platform = { compatible: isSimulated ? SIM : 'trustwire,host' };
  const { file, directory } = manifest.source;
  return { file, directory, tree: { compatible: DEPLOYMENT, platform, services }, modules: [], prepared };
}
