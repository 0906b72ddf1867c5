import { type CheckedManifest, loadManifestWith } from '../../components/config/load-manifest.js';
import { builtInComponents } from '../registry/index.js';

export function loadManifest(manifest: string | object, directory?: string): Promise<CheckedManifest> {
  return loadManifestWith(builtInComponents, manifest, directory);
}
