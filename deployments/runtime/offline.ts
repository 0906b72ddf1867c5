import { loadManifest } from './load-manifest.js';
import { Runtime } from './runtime.js';

/**
 * Locks a stopped deployment's state, for work on single nodes through `instanceOf`. Nothing listens, and a
 * service starts only when a node calls it. The caller must `stop()` the result.
 */
export async function openOffline(manifest: string | object, directory?: string): Promise<Runtime> {
  return Runtime.start(await loadManifest(manifest, directory), { onDemand: true, listeners: [] });
}
