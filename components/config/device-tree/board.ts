// Finds Trustwire's nodes in the tree of a whole board.
import { isJsonObject, type Json, type JsonObject } from '../../common/json.js';
import { suggestion } from '../../common/near-name.js';
import { compatibleNames } from '../catalogue.js';
import { DEPLOYMENT } from '../manifest-schema.js';
import { treeError } from './tree-node.js';

const SECTIONS = ['devices', 'services', 'listeners'];

export interface FoundNode {
  readonly name: string;
  readonly path: string;
  readonly node: JsonObject;
}

/** The nodes of a tree, from its root down to those that `isLast` holds for. */
export function nodesOf(
  node: JsonObject,
  isLast?: (node: JsonObject) => boolean,
  path = '',
  name = '',
): FoundNode[] {
  const members = isLast?.(node) ? [] : Object.entries(node);
  const below = members.flatMap(([key, child]) =>
    isJsonObject(child) ? nodesOf(child, isLast, `${path}/${key}`, key) : [],
  );
  return [{ name, path: path || '/', node }, ...below];
}

/** The outermost nodes that are Trustwire's. A slip in a "trustwire," name counts too, so that it is reported. */
export function knownNodesOf(tree: JsonObject, known: readonly string[]): FoundNode[] {
  const isKnown = (node: JsonObject): boolean =>
    compatibleNames(node).some((name) => known.includes(name) || name.startsWith('trustwire,'));
  return nodesOf(tree, isKnown).filter(({ node }) => isKnown(node));
}

/** The deployment in a tree, or else a fragment whose `devices` are the known nodes, wherever they stood. */
export function manifestIn(tree: JsonObject, known: readonly string[], file: string): JsonObject {
  const found = knownNodesOf(tree, known);
  const deployments = found.filter(({ node }) => compatibleNames(node).includes(DEPLOYMENT));
  if (deployments.length > 1) {
    throw treeError(
      file,
      `${deployments[0].path} and ${deployments[1].path} are both deployments; choose one with "$include" and "$node"`,
    );
  }
  if (deployments.length === 1) return deployments[0].node;
  if (found.length === 0) {
    const near = nodesOf(tree).flatMap(({ node }) =>
      compatibleNames(node).filter((name) => name.startsWith('tforg,')),
    );
    const hint = near.map((name) => suggestion(name, known)).find(Boolean) ?? '';
    throw treeError(
      file,
      `no enabled node is compatible with "${DEPLOYMENT}", "tforg,ts-block-dev" or another of Trustwire's components${hint}`,
    );
  }
  if (found[0].path === '/')
    return SECTIONS.some((name) => name in tree) ? tree : { devices: { root: tree } };

  const manifest: Record<string, JsonObject> = isJsonObject(tree.clients) ? { clients: tree.clients } : {};
  const moved = new Map<Json, string>();
  for (const { name, path, node } of found) {
    const section = SECTIONS.find((candidate) => path === `/${candidate}/${name}`) ?? 'devices';
    const members = (manifest[section] ??= {});
    const key = Object.hasOwn(members, name) ? path.slice(1).replaceAll('/', '-') : name;
    members[key] = node;
    moved.set(`&${path}`, `&/${section}/${key}`);
  }
  return JSON.parse(JSON.stringify(manifest), (_key, value: Json) => moved.get(value) ?? value) as JsonObject;
}
