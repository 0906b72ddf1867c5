import path from 'node:path';
import { messageOf, TrustwireError } from '../common/error.js';
import { type JsonObject, parseJson } from '../common/json.js';
import { loadCatalogue } from './catalogue.js';
import type { ComponentTable } from './component.js';
import type { Manifest, ManifestSource } from './manifest.js';
import { checkManifest, type Findings } from './manifest-checks.js';
import { readManifestSource, resolveIncludes } from './manifest-source.js';
import { prepareServices } from './preparation.js';
import { resolveManifest } from './resolver.js';
import { bundleModule } from './user-module.js';

const MAX_NODES = 2000;
const DEFAULT_PLATFORM = { compatible: 'trustwire,host' };

export type CheckedManifest = Manifest & Findings;

async function treeOf(
  manifest: string | object,
  directory: string,
  builtIn: ComponentTable,
): Promise<JsonObject> {
  try {
    if (typeof manifest === 'string') return await readManifestSource(manifest, builtIn);
    const text = JSON.stringify(manifest, (_key, value: unknown) =>
      typeof value === 'bigint' ? String(value) : value,
    );
    return await resolveIncludes(parseJson(text, 'manifest') as JsonObject, directory, builtIn);
  } catch (error) {
    throw new TrustwireError('INVALID_MANIFEST', messageOf(error), { cause: error });
  }
}

export async function sourceOf(
  builtIn: ComponentTable,
  manifest: string | object,
  directory?: string,
): Promise<ManifestSource> {
  const file = typeof manifest === 'string' ? manifest : 'manifest';
  const base = path.resolve(directory ?? path.dirname(file));
  const tree = await treeOf(manifest, base, builtIn);
  if (tree.compatible !== undefined) tree.platform ??= { ...DEFAULT_PLATFORM };
  const nodes = [tree.clients, tree.devices, tree.services, tree.listeners].flatMap((section) =>
    Object.keys(section ?? {}),
  );
  if (nodes.length > MAX_NODES)
    throw new TrustwireError('INVALID_MANIFEST', `${file}: a manifest may have at most ${MAX_NODES} nodes.`);
  const files = [tree.modules].flat().filter((name) => typeof name === 'string');
  const modules = await Promise.all(files.map((name) => bundleModule(path.resolve(base, name))));
  return { file, directory: base, tree, modules };
}

/** Reads, resolves and checks a manifest, given as a file or as its tree. Paths in it start from `directory`. */
export async function loadManifestWith(
  builtIn: ComponentTable,
  manifest: string | object,
  directory?: string,
): Promise<CheckedManifest> {
  return loadSource(builtIn, await sourceOf(builtIn, manifest, directory));
}

export async function loadSource(builtIn: ComponentTable, source: ManifestSource): Promise<CheckedManifest> {
  const catalogue = await loadCatalogue(source, builtIn);
  let resolved = resolveManifest(source, catalogue);
  const prepared = await prepareServices(resolved);
  if (Object.keys(prepared).length > 0) resolved = resolveManifest({ ...source, prepared }, catalogue);
  return { ...resolved, ...(await checkManifest(resolved)) };
}
