import { toHex } from '../common/bytes.js';
import type { Json, JsonObject } from '../common/json.js';
import type { ManifestNode } from './component.js';
import type { CheckedManifest } from './load-manifest.js';
import { isServiceNode, nodeAt } from './manifest.js';

const TOP_LEVEL_NODE = /^\/(devices|services|listeners)\/[^/]+$/;

/** The manifest as it will run: defaults filled in, paths absolute, identities as UUIDs. It holds no secret. */
export function resolvedTree(manifest: CheckedManifest): JsonObject {
  function valueOf(value: unknown, owner?: ManifestNode): Json {
    if (typeof value === 'bigint')
      return value > Number.MAX_SAFE_INTEGER ? `0x${value.toString(16)}` : Number(value);
    if (typeof value !== 'object' || value === null) return value as Json;
    if (ArrayBuffer.isView(value)) return toHex(value as Uint8Array);
    if (Array.isArray(value)) return value.map((item) => valueOf(item, owner));
    const reference = owner?.references.find((candidate) => candidate === value);
    if (reference) {
      const target = nodeAt(manifest, reference.path);
      return TOP_LEVEL_NODE.test(target.path) ? `&${target.name}` : treeOf(target);
    }
    const entries = Object.entries(value).filter(([, child]) => child !== undefined);
    return Object.fromEntries(entries.map(([key, child]) => [key, valueOf(child, owner)]));
  }

  function treeOf(node: ManifestNode): Json {
    const service = isServiceNode(node) ? { ...node.settings, uuid: node.addresses[0].uuid } : {};
    const shown = manifest.shown.get(node.path);
    return valueOf(
      { compatible: node.component.compatible, ...service, ...(node.config as object), ...shown },
      node,
    );
  }

  const tree = valueOf({ ...manifest.root, $schema: undefined, platform: undefined }) as JsonObject;
  tree.clients = Object.fromEntries([...manifest.clients].map(([name, uuid]) => [name, { uuid }]));
  for (const node of manifest.nodes.values()) {
    const [, section, name, inner] = node.path.split('/');
    if (name === undefined) tree[section] = treeOf(node);
    else if (inner === undefined) (tree[section] as JsonObject)[name] = treeOf(node);
  }
  const { compatible, platform } = tree;
  return { ...(compatible ? { compatible, platform } : {}), ...tree, notes: manifest.notes };
}
