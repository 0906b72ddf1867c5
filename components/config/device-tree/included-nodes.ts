// `{"$include": "board.dtb", "$node": "/block-dev", …}` in a manifest.
import path from 'node:path';
import { isJsonObject, type Json, type JsonObject } from '../../common/json.js';
import { suggestion } from '../../common/near-name.js';
import { compatibleNames } from '../catalogue.js';
import { formatOf, readSourceFile } from './file-format.js';
import { type FoundNode, knownNodesOf, nodesOf } from './board.js';
import { parseTreeFile, type TreeFile, type TreeOptions } from './tree-file.js';
import { treeError } from './tree-node.js';

const MAX_INCLUDED_NODES = 256;

function namedNodes({ tree, labels }: TreeFile, selector: string): FoundNode[] {
  const wanted = selector.replace(/^&\{?|\}$/g, '');
  const nodes = nodesOf(tree);
  const withoutAddress = (text: string): string => text.replace(/@[^/]*/g, '');
  const tests: ((found: FoundNode) => boolean)[] = [
    (found) => found.path === (labels.get(wanted) ?? wanted),
    (found) => found.name === wanted,
    (found) => [found.name, found.path].map(withoutAddress).includes(wanted),
  ];
  return tests.map((test) => nodes.filter(test)).find((found) => found.length > 0) ?? [];
}

/** The known nodes, narrowed by what the including node says of itself. */
function likelyNodes({ tree, known }: TreeFile, key: string, overrides: JsonObject): FoundNode[] {
  const [compatible] = compatibleNames(overrides);
  const candidates = compatible
    ? nodesOf(tree).filter(({ node }) => compatibleNames(node).includes(compatible))
    : knownNodesOf(tree, known);
  // Below the root of a manifest, a whole deployment cannot be meant.
  const inner =
    key !== '' && candidates.length === 1 && isJsonObject(candidates[0].node.devices)
      ? knownNodesOf({ ...candidates[0].node, compatible: null }, known)
      : candidates;
  const sameName = inner.filter(({ name }) => name === key);
  return sameName.length === 1 ? sameName : inner;
}

/** Nodes merge, as `&label { }` merges them. Null removes a member, and a secret or another kind of node replaces it. */
function override(base: JsonObject, overrides: JsonObject): JsonObject {
  const merged = { ...base };
  for (const [name, value] of Object.entries(overrides)) {
    const old = merged[name];
    const isSameNode =
      isJsonObject(old) && isJsonObject(value) && (value.compatible ?? old.compatible) === old.compatible;
    const isSecret =
      isSameNode &&
      ['file', 'env'].includes(Object.keys(old).join()) &&
      ['file', 'env'].includes(Object.keys(value).join());
    if (value === null) delete merged[name];
    else merged[name] = isSameNode && !isSecret ? override(old, value) : value;
  }
  return merged;
}

/** Replaces each node that has `$include`. `file` names the manifest in errors. */
export async function includeNodes(
  manifest: JsonObject,
  file: string,
  directory: string,
  options: TreeOptions,
): Promise<JsonObject> {
  const trees = new Map<string, TreeFile>();
  let count = 0;

  async function load(name: string, place: string): Promise<TreeFile> {
    const source = path.resolve(directory, name);
    const loaded = trees.get(source);
    if (loaded) return loaded;
    const bytes = await readSourceFile(source);
    const format = formatOf(source, bytes);
    if (format === 'json')
      throw treeError(place, `"$include" takes a .dts or .dtb file, and ${name} is neither`);
    const tree = await parseTreeFile(bytes, format, source, options);
    trees.set(source, tree);
    return tree;
  }

  async function resolve(value: Json, at: string, key: string): Promise<Json> {
    if (typeof value !== 'object' || value === null) return value;
    const entries: [string, Json][] = [];
    for (const [name, child] of Object.entries(value))
      entries.push([name, await resolve(child, `${at}/${name}`, name)]);
    if (Array.isArray(value)) return entries.map(([, item]) => item);
    if (value.$include === undefined) return Object.fromEntries(entries);

    const { $include: name, $node: selector, ...overrides } = Object.fromEntries(entries);
    const place = `${file}: ${at || '/'}`;
    if (typeof name !== 'string' || (selector !== undefined && typeof selector !== 'string')) {
      throw treeError(place, '"$include" must be a file name, and "$node" a path, label or name');
    }
    if (++count > MAX_INCLUDED_NODES)
      throw treeError(place, `a manifest may include at most ${MAX_INCLUDED_NODES} nodes`);
    const source = await load(name, place);
    const found = selector === undefined ? likelyNodes(source, key, overrides) : namedNodes(source, selector);
    if (found.length === 1) return override(structuredClone(found[0].node), overrides);
    if (found.length > 1) {
      const paths = found
        .slice(0, 5)
        .map((one) => one.path)
        .join(', ');
      throw treeError(
        place,
        `several nodes of ${name} could be meant (${paths}); give the path of one as "$node"`,
      );
    }
    if (selector === undefined)
      throw treeError(place, `${name} has no node of Trustwire's; name the one you mean with "$node"`);
    const names = [...source.labels.keys(), ...nodesOf(source.tree).flatMap((one) => [one.path, one.name])];
    const hint = suggestion(selector, names) || '; a blob keeps labels only when compiled with "dtc -@"';
    throw treeError(place, `${name} has no enabled node ${JSON.stringify(selector)}${hint}`);
  }

  return (await resolve(manifest, '', '')) as JsonObject;
}
