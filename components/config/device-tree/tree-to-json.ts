import { isJsonObject, type Json, type JsonObject, parseJson } from '../../common/json.js';
import { DEPLOYMENT } from '../manifest-schema.js';
import { type Refer, stringsOf, valueOf } from './property-value.js';
import type { Shape } from './shape.js';
import { phandleOf, treeError, type TreeNode } from './tree-node.js';

/** Holds, as a JSON object, the members of a node that a device tree has no form for. */
export const JSON_PROPERTY = 'trustwire,json';

export const itemName = (index: number): string => `item-${index}`;

export function stringsIn(node: TreeNode, property: string): string[] {
  const bytes = node.properties.get(property)?.bytes;
  return (bytes && stringsOf(bytes)) ?? [];
}

/** The nodes of a deployment that `&name` can mean. */
export function namedNodesOf<Value>({ children }: TreeNode<Value>): TreeNode<Value>[] {
  return ['clients', 'devices', 'services'].flatMap((section) => [
    ...(children.get(section)?.children.values() ?? []),
  ]);
}

/** Names a node as the loader looks for it: by name where that is plain, and else by path. */
function referencesWithin(top: TreeNode, root: TreeNode, isDeployment: boolean): Refer {
  const nodes = root.all();
  const byKey = new Map<unknown, TreeNode>();
  for (const node of nodes) byKey.set(node, node).set(node.path, node).set(phandleOf(node), node);
  const byName = new Map<string, TreeNode | undefined>();
  for (const node of isDeployment ? namedNodesOf(top) : nodes) {
    byName.set(node.name, byName.has(node.name) ? undefined : node);
  }
  return (target) => {
    const node = byKey.get(target);
    if (!node && typeof target === 'number')
      throw new RangeError(`no node has the phandle 0x${target.toString(16)}`);
    if (node && byName.get(node.name) === node) return `&${node.name}`;
    const path = node?.path ?? (target as string);
    return `&${path.startsWith(`${top.path}/`) ? path.slice(top.path.length) : path}`;
  };
}

export function treeToJson(root: TreeNode, outermost: Shape, file: string): JsonObject {
  function propertiesOf(node: TreeNode, shape: Shape, refer: Refer): JsonObject {
    const object: JsonObject = {};
    for (const [name, property] of node.properties) {
      if (shape.ignoresProperty(name)) continue;
      const place = `${file}: ${node.parent ? node.path : ''}/${name}`;
      if (name === JSON_PROPERTY) {
        const members = parseJson(property.bytes.toString().slice(0, -1), place);
        if (!isJsonObject(members)) throw treeError(place, 'this must be a string that holds a JSON object');
        Object.assign(object, members);
        continue;
      }
      try {
        object[name] = valueOf(property, shape.member(name), refer);
      } catch (error) {
        throw error instanceof RangeError ? treeError(place, error.message) : error;
      }
    }
    if (shape.compatible === DEPLOYMENT) object.compatible = DEPLOYMENT;
    return object;
  }

  function convert(
    node: TreeNode,
    place: Shape,
    outerRefer: Refer,
    isInDeployment: boolean,
  ): Json | undefined {
    const shape = place.ofNode(stringsIn(node, 'compatible'));
    if (shape.ignoresProperty('status') && /^(disabled|reserved|fail)/.test(stringsIn(node, 'status').join()))
      return undefined;
    const isDeployment = !isInDeployment && shape.compatible === DEPLOYMENT;
    const refer = isDeployment ? referencesWithin(node, root, true) : outerRefer;
    const object = propertiesOf(node, shape, refer);
    const children = [...node.children.values()].filter(({ name }) => !shape.ignoresNode(name));
    const below = (child: TreeNode, at: Shape): Json | undefined =>
      convert(child, at, refer, isInDeployment || isDeployment);

    const isList =
      node.parent &&
      Object.keys(object).length === 0 &&
      children.length > 0 &&
      children.every(({ name }, index) => name === itemName(index));
    if (isList) return children.map((child) => below(child, place.item)).filter((item) => item !== undefined);
    for (const child of children) {
      const value = below(child, shape.member(child.name));
      // A tree may give a property and a node one name, and an object cannot.
      if (value !== undefined)
        object[Object.hasOwn(object, child.name) ? `${child.name}/` : child.name] = value;
    }
    return object;
  }

  return (convert(root, outermost, referencesWithin(root, root, false), false) ?? {}) as JsonObject;
}
