import { TrustwireError } from '../../../common/error.js';
import type { ManifestNode } from '../../../config/component.js';
import type { Manifest } from '../../../config/manifest.js';
import { LocalStore, type StoreParts } from '../backend/local-store.js';
import type { OpenMode } from '../backend/record-store.js';
import { policyOf, STORAGE_SERVICES, type StorageConfig } from '../provider/storage-config.js';
import { SECURE_STORE } from '../secure-store.js';

/** A deployment that is locked and not serving. */
export interface StoppedDeployment {
  readonly manifest: Manifest;
  instanceOf(node: ManifestNode): Promise<unknown>;
}

export interface StoppedStore {
  /** The name of the service whose store it is. */
  readonly service: string;
  /** That service's UUID. */
  readonly identity: string;
  open(mode: OpenMode): Promise<StoreParts>;
}

/** The stores that a deployment's services keep themselves; with `only`, that of one service. */
export async function findStores(deployment: StoppedDeployment, only?: string): Promise<StoppedStore[]> {
  const { services, nodes, source } = deployment.manifest;
  const stores: StoppedStore[] = [];
  for (const { name, addresses, component, config, references } of services) {
    if (only !== undefined && only !== name && only !== addresses[0].name) continue;
    const kind = STORAGE_SERVICES.find((candidate) => component.compatible === `trustwire,${candidate}`);
    const policy = kind ? policyOf(kind, config as StorageConfig) : {};
    for (const { path } of references) {
      const node = nodes.get(path);
      const store = node?.component.kind.name === SECURE_STORE.name && (await deployment.instanceOf(node));
      if (!(store instanceof LocalStore)) continue;
      stores.push({
        service: name,
        identity: addresses[0].uuid,
        open: (mode) => store.openParts(policy, mode),
      });
    }
  }
  if (stores.length > 0) return stores;
  const which = only === undefined ? 'no service' : `no service called ${JSON.stringify(only)}`;
  throw new TrustwireError('DOES_NOT_EXIST', `${source.file} has ${which} with a store of its own.`);
}

/** Opens a store for the length of `work`. */
export async function withParts<T>(
  store: StoppedStore,
  mode: OpenMode,
  work: (parts: StoreParts) => Promise<T>,
): Promise<T> {
  const parts = await store.open(mode);
  try {
    return await work(parts);
  } finally {
    await parts.records.close();
  }
}
