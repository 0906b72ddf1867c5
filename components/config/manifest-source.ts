// Reads a manifest into its tree, not yet checked. The device tree code loads only when a manifest needs it.
import path from 'node:path';
import { TrustwireError } from '../common/error.js';
import { isJsonObject, type Json, type JsonObject, parseJson } from '../common/json.js';
import { decodeText } from '../common/text-file.js';
import type { ComponentTable } from './component.js';
import { formatOf, readSourceFile } from './device-tree/file-format.js';
import { DEPLOYMENT, rootSchema } from './manifest-schema.js';

export function parseManifestJson(bytes: Buffer, file: string): JsonObject {
  const tree = parseJson(decodeText(bytes, file), file);
  if (!isJsonObject(tree))
    throw new TrustwireError('INVALID_MANIFEST', `${file}: a manifest is a JSON object.`);
  return tree;
}

function hasInclude(value: Json): boolean {
  return (
    typeof value === 'object' &&
    value !== null &&
    ('$include' in value || Object.values(value).some(hasInclude))
  );
}

/** Replaces each `{"$include": …}` with the node that it names. `file` names the manifest in errors. */
export async function resolveIncludes(
  tree: JsonObject,
  directory: string,
  components: ComponentTable,
  file = 'manifest',
): Promise<JsonObject> {
  if (!hasInclude(tree)) return tree;
  const { includeNodes } = await import('./device-tree/included-nodes.js');
  const modules = [tree.modules]
    .flat()
    .flatMap((name) => (typeof name === 'string' ? path.resolve(directory, name) : []));
  return includeNodes(tree, file, directory, { components, modules });
}

async function readJsonManifest(
  bytes: Buffer,
  file: string,
  components: ComponentTable,
): Promise<JsonObject> {
  const tree = parseManifestJson(bytes, file);
  const { compatible, ...members } = tree;
  const isManifest =
    compatible === DEPLOYMENT ||
    '$include' in tree ||
    Object.keys(members).some((name) => name in rootSchema.shape);
  if (isManifest) return tree;
  // What `trustwire convert` makes of a board is read as that board is.
  const { knownNodesOf, manifestIn } = await import('./device-tree/board.js');
  const known = [DEPLOYMENT, ...Object.keys(components)];
  return knownNodesOf(tree, known).some((found) => found.path !== '/') ? manifestIn(tree, known, file) : tree;
}

async function readTreeManifest(
  bytes: Buffer,
  format: 'dts' | 'dtb',
  file: string,
  components: ComponentTable,
): Promise<JsonObject> {
  const { parseTreeFile } = await import('./device-tree/tree-file.js');
  const { manifestIn } = await import('./device-tree/board.js');
  const { tree, known } = await parseTreeFile(bytes, format, file, { components, modules: [] });
  return manifestIn(tree, known, file);
}

/** Reads JSON, device tree source or a blob. A blob has no types, so they come from `components`. */
export async function readManifestSource(file: string, components: ComponentTable): Promise<JsonObject> {
  const bytes = await readSourceFile(file);
  const format = formatOf(file, bytes);
  const tree = await (format === 'json'
    ? readJsonManifest(bytes, file, components)
    : readTreeManifest(bytes, format, file, components));
  return resolveIncludes(tree, path.dirname(file), components, file);
}
