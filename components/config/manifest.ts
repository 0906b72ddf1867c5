import type { ServiceInstance } from '../../protocols/runtime/protocol.js';
import type { JsonObject } from '../common/json.js';
import type { ManifestNode } from './component.js';
import type { RootConfig, ServiceSettings } from './manifest-schema.js';
import type { Preparation } from './preparation.js';
import type { ServiceComponent } from './service-component.js';
import type { ScratchPlace } from './test-settings.js';
import type { UserModule } from './user-module.js';

/** A manifest as plain data, from which any environment can resolve it without reading a file. */
export interface ManifestSource {
  /** Names the manifest in errors. */
  readonly file: string;
  /** What its paths are relative to. */
  readonly directory: string;
  readonly tree: JsonObject;
  readonly modules: readonly UserModule[];
  /** By node path. */
  readonly prepared?: Readonly<Record<string, Preparation>>;
  /** Set in a scratch copy, whose paths lead there and whose test-only services run. */
  readonly scratch?: ScratchPlace;
}

export interface ServiceNode extends ManifestNode {
  readonly component: ServiceComponent;
  /** Its own name and UUID, then any aliases. */
  readonly addresses: readonly [ServiceInstance, ...ServiceInstance[]];
  readonly settings: ServiceSettings;
  readonly prepared?: Preparation;
}

export interface Manifest {
  readonly source: ManifestSource;
  readonly root: RootConfig;
  /** Every node by path, those written inline too. */
  readonly nodes: ReadonlyMap<string, ManifestNode>;
  /** UUIDs by name. */
  readonly clients: ReadonlyMap<string, string>;
  readonly services: readonly ServiceNode[];
  readonly listeners: readonly ManifestNode[];
}

export const PLATFORM_PATH = '/platform';

export function isServiceNode(node: ManifestNode): node is ServiceNode {
  return 'addresses' in node;
}

export function nodeAt(manifest: Manifest, path: string): ManifestNode {
  const node = manifest.nodes.get(path);
  if (!node) throw new RangeError(`The manifest has no node ${path}.`);
  return node;
}

/** What `node` reaches through its references, up to and including the first service on each way. */
export function reachOf(manifest: Manifest, node: ManifestNode): Set<ManifestNode> {
  const reached = new Set(node.references.map(({ path }) => nodeAt(manifest, path)));
  for (const next of reached) {
    if (!isServiceNode(next)) next.references.forEach(({ path }) => reached.add(nodeAt(manifest, path)));
  }
  return reached;
}

export function servicesCalledBy(manifest: Manifest, node: ManifestNode): ServiceNode[] {
  return [...reachOf(manifest, node)].filter(isServiceNode);
}
