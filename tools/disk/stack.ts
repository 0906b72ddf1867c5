// Finds the nodes of a block stack in a manifest, and works on them while the deployment is stopped.
import { existsSync, realpathSync } from 'node:fs';
import { TrustwireError } from '../../components/common/error.js';
import type { ComponentTable, ManifestNode } from '../../components/config/component.js';
import type { Reference } from '../../components/config/kind.js';
import { loadManifestWith } from '../../components/config/load-manifest.js';
import { type Manifest, nodeAt } from '../../components/config/manifest.js';
import { Volume } from '../../components/media/volume.js';
import { OPERATOR } from '../../components/service/block-storage/backend/partitioned/partitioned-store.js';
import {
  BLOCK_STORE,
  type BlockStore,
  listPartitions,
} from '../../components/service/block-storage/block-store.js';
import { findPartition } from '../../components/service/block-storage/find-partition.js';
import { builtInComponents } from '../../deployments/registry/index.js';
import { Runtime } from '../../deployments/runtime/runtime.js';
import { UsageError } from '../cli/kit/usage.js';

export const FILE = 'trustwire,file-block-store';
export const PARTITIONED = 'tforg,ts-block-dev';
export const ENCRYPTED = 'trustwire,encrypted-block-store';

/** Leaves out the checks that read the image, which may be just what is missing. Starting a node repeats them. */
export function loadForDiskWork(file: string): Promise<Manifest> {
  const unchecked = (compatible: string): ComponentTable => ({
    [compatible]: async () => ({
      default: { ...(await builtInComponents[compatible]()).default, check: undefined },
    }),
  });
  return loadManifestWith({ ...builtInComponents, ...unchecked(FILE), ...unchecked(PARTITIONED) }, file);
}

export function nodesOfType(manifest: Manifest, compatible: string): ManifestNode[] {
  return [...manifest.nodes.values()].filter((node) => node.component.compatible === compatible);
}

/** `node`, its backend, that one's backend, and so on. */
export function stackFrom(manifest: Manifest, node: ManifestNode): ManifestNode[] {
  const { backend } = node.config as { backend?: Reference };
  return backend ? [node, ...stackFrom(manifest, nodeAt(manifest, backend.path))] : [node];
}

/** The node that `--device` names by its name or path, or else the only candidate. */
export function chooseNode(candidates: readonly ManifestNode[], noun: string, wanted?: string): ManifestNode {
  const found = candidates.filter(
    ({ name, path }) => wanted === undefined || wanted === name || wanted === path,
  );
  if (found.length === 1) return found[0];
  if (candidates.length === 0) throw new TrustwireError('INVALID_MANIFEST', `The manifest has no ${noun}.`);
  throw new UsageError(
    `Choose the ${noun} with --device, from: ${candidates.map(({ path }) => path).join(', ')}.`,
  );
}

/** The image under `node`, where its stack ends in a file. */
export function imageUnder(manifest: Manifest, node: ManifestNode): string | undefined {
  const bottom = stackFrom(manifest, node).at(-1);
  return bottom?.component.compatible === FILE ? (bottom.config as { path: string }).path : undefined;
}

/** Starting the stack would create a missing image, which a command that only reads must not do. */
export function assertImageExists(manifest: Manifest, node: ManifestNode): void {
  const image = imageUnder(manifest, node);
  if (image && !existsSync(image))
    throw new TrustwireError('DOES_NOT_EXIST', `The image ${image} does not exist.`);
}

export async function whileStopped<T>(
  manifest: Manifest,
  work: (storeOf: (node: ManifestNode) => Promise<BlockStore>) => Promise<T>,
): Promise<T> {
  const runtime = await Runtime.start(manifest, { onDemand: true, listeners: [] });
  return work((node) => runtime.instanceOf(node) as Promise<BlockStore>).finally(() => runtime.stop());
}

/** Opens a partition at the top of the stack, or of `device`, whoever owns it. Work that only reads names its `output`. */
export async function withPartition<T>(
  file: string,
  partition: string,
  { device, output }: { device?: string; output?: string },
  work: (volume: Volume) => Promise<T>,
): Promise<T> {
  const manifest = await loadForDiskWork(file);
  const stores = [...manifest.nodes.values()].filter((node) => node.component.kind.name === BLOCK_STORE.name);
  const covered = new Set(stores.flatMap((node) => stackFrom(manifest, node).slice(1)));
  const node = chooseNode(
    device === undefined ? stores.filter((store) => !covered.has(store)) : stores,
    'block store',
    device,
  );
  if (output !== undefined) {
    assertImageExists(manifest, node);
    const image = imageUnder(manifest, node);
    if (image && existsSync(output) && realpathSync(output) === realpathSync(image)) {
      throw new UsageError(`${output} is the image itself; name another file.`);
    }
  }
  return whileStopped(manifest, async (storeOf) => {
    const store = await storeOf(node);
    const { guid } = findPartition(await listPartitions(store, OPERATOR), partition);
    await using volume = new Volume(await store.open(OPERATOR, guid));
    return await work(volume);
  });
}
