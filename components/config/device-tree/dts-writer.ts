import { isJsonObject, type Json, type JsonObject } from '../../common/json.js';
import { compatibleNames } from '../catalogue.js';
import { quote, sourceOf } from './property-source.js';
import type { Shape } from './shape.js';
import { MAX_DEPTH, TreeNode } from './tree-node.js';
import { itemName, JSON_PROPERTY, namedNodesOf } from './tree-to-json.js';

const NODE_NAME = /^[\w,.+-]{1,200}(@[\w,.+-]{0,50})?$/;
// dtc gives `name` a meaning of its own, and cpp would take most other names with a # for directives.
const PROPERTY_NAME = /^(?!name$|linux,phandle$)([\w,.+?-]{1,200}|#[\w-]{1,200}-cells)$/;

type Draft = TreeNode<{ readonly value: Json; readonly shape: Shape }>;

/** The members of `value` as those of a node, if it can be one. */
function membersOf(value: Json): JsonObject | undefined {
  if (isJsonObject(value)) return itemName(0) in value ? undefined : value;
  const isListOfNodes =
    Array.isArray(value) && value.length > 0 && value.every((item) => isJsonObject(item) && membersOf(item));
  return isListOfNodes ? Object.fromEntries(value.map((item, index) => [itemName(index), item])) : undefined;
}

class DtsWriter {
  private readonly root: Draft = new TreeNode();
  private readonly byReference = new Map<string, Draft | undefined>();
  private readonly labels = new Set<string>();
  private readonly phandles = new Set<Json>();
  private readonly bodies = new Map<Draft, string[]>();
  private readonly shapes = new Map<Draft, Shape>();

  constructor(tree: JsonObject, outermost: Shape) {
    this.draft(this.root, tree, outermost);
    const nodes = this.root.all();
    for (const node of nodes) this.byReference.set(`&${node.path}`, node);
    for (const node of namedNodesOf(this.root)) {
      this.byReference.set(`&${node.name}`, this.byReference.has(`&${node.name}`) ? undefined : node);
    }
    // Every property comes first, since a reference puts a label on a node that may stand before it.
    for (const node of nodes) this.bodies.set(node, this.propertyLines(node));
  }

  lines(node = this.root): string[] {
    const body = [...(this.bodies.get(node) ?? [])];
    for (const child of node.children.values())
      body.push(...(body.length > 0 ? [''] : []), this.lines(child).join('\n'));
    const head = `${[...node.labels].map((label) => `${label}: `).join('')}${node.name || '/'} {`;
    return [head, ...body.map((text) => text.replace(/(^|\n)(?=[^\n])/g, '$1\t')), '};'];
  }

  private draft(node: Draft, value: Json, place: Shape): void {
    const shape = place.ofNode(compatibleNames(value));
    this.shapes.set(node, shape);
    for (const [name, member] of Object.entries(membersOf(value) ?? (value as JsonObject))) {
      const memberShape = Array.isArray(value) ? place.item : shape.member(name);
      const hasRoom = Array.isArray(value) || node.depth < MAX_DEPTH - 1;
      if (hasRoom && NODE_NAME.test(name) && !shape.ignoresNode(name) && membersOf(member)) {
        this.draft(new TreeNode(name, node), member, memberShape);
      } else {
        node.properties.set(name, { value: member, shape: memberShape });
      }
    }
  }

  private labelOf(node: Draft): string {
    const [given] = node.labels;
    if (given) return given;
    const stem = node.name.replace(/\W/g, '_').replace(/^(?=\d|$)/, '_');
    let label = stem;
    for (let count = 2; this.labels.has(label); count++) label = `${stem}_${count}`;
    this.labels.add(label);
    node.labels.add(label);
    return label;
  }

  private valueText(name: string, value: Json, shape: Shape): string | undefined {
    if (name === 'phandle') {
      const isUsable =
        Number.isInteger(value) && Number(value) > 0 && Number(value) < 2 ** 24 && !this.phandles.has(value);
      this.phandles.add(value);
      if (!isUsable) return undefined;
    }
    const items = shape.isList && Array.isArray(value) ? value : [value];
    const targets = items.flatMap((item) => (typeof item === 'string' && this.byReference.get(item)) || []);
    if (shape.type !== 'reference' || targets.length === 0 || targets.length < items.length)
      return sourceOf(value, shape);
    return `<${targets.map((target) => `&${this.labelOf(target)}`).join(' ')}>`;
  }

  private propertyLines(node: Draft): string[] {
    const lines: string[] = [];
    const formless: JsonObject = {};
    for (const [name, { value, shape }] of node.properties) {
      const isWritable =
        PROPERTY_NAME.test(name) && name !== JSON_PROPERTY && !this.shapes.get(node)?.ignoresProperty(name);
      const text = isWritable ? this.valueText(name, value, shape) : undefined;
      if (text === undefined) formless[name] = value;
      else lines.push(text === '' ? `${name};` : `${name} = ${text};`);
    }
    if (Object.keys(formless).length > 0)
      lines.push(`${JSON_PROPERTY} = ${quote(JSON.stringify(formless))};`);
    return lines;
  }
}

/** Source that means what `tree` does, both as it is and once dtc has compiled it. */
export function writeDts(tree: JsonObject, outermost: Shape): string {
  return `/dts-v1/;\n\n${new DtsWriter(tree, outermost).lines().join('\n')}\n`;
}
