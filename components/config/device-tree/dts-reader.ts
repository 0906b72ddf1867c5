// Device tree source: Devicetree Specification 0.4, chapter 6, and what dtc adds to it.
import { suggestion } from '../../common/near-name.js';
import { LABEL, type NodeReference, type Piece, readReference, readValue } from './dts-value.js';
import { readInteger } from './c-expression.js';
import { preprocess } from './preprocessor.js';
import type { Scanner } from './scanner.js';
import { cell, MAX_DEPTH, phandleOf, type Property, TreeNode } from './tree-node.js';

const NAME = /\\?([\w,.+*#?@-]+)/y;

type SourceNode = TreeNode<readonly Piece[]>;

class SourceParser {
  readonly root: SourceNode = new TreeNode();
  readonly omittedIfUnused = new Set<SourceNode>();
  private readonly labelled = new Map<string, SourceNode>();
  /** Without /dts-v1/ the text is an excerpt, as manuals print them: it may lack a root, and a ";" at a line's end. */
  private readonly isExcerpt: boolean;

  constructor(private readonly scanner: Scanner) {
    this.isExcerpt = scanner.take(/(?=\/dts-v1\/)/y) === undefined;
    let hasRoot = false;
    while (!scanner.isAtEnd) hasRoot = this.readTopLevel() || hasRoot;
    if (!hasRoot) scanner.unexpected('the root node, "/ { … };"');
  }

  find({ target, offset }: NodeReference): SourceNode {
    const [label, ...names] = target.split('/');
    const start = label === '' ? this.root : this.labelled.get(label);
    const node = names.filter(Boolean).reduce((parent, name) => parent?.children.get(name), start);
    if (node) return node;
    const known = names.length > 0 ? this.root.all().map(({ path }) => path) : this.labelled.keys();
    return this.scanner.fail(
      `no node has the ${names.length > 0 ? 'path' : 'label'} ${target}${suggestion(target, known)}`,
      offset,
    );
  }

  remove(node: SourceNode | undefined): void {
    for (const { labels } of node?.all() ?? []) labels.forEach((label) => this.labelled.delete(label));
    node?.parent?.children.delete(node.name);
  }

  /** Reads one statement, and tells whether it was a node. */
  private readTopLevel(): boolean {
    const { scanner } = this;
    const labels = this.readLabels();
    const keyword = scanner.take(/\/(dts-v1|plugin|memreserve|delete-node|omit-if-no-ref)\//y);
    if (keyword === 'plugin')
      scanner.fail('this is an overlay; apply it to its base tree with fdtoverlay first');
    if (keyword === 'memreserve') {
      readInteger(scanner);
      readInteger(scanner);
    } else if (keyword === 'delete-node' || keyword === 'omit-if-no-ref') {
      const node = this.find(readReference(scanner) ?? scanner.unexpected('&label or &{/path}'));
      if (keyword === 'delete-node') this.remove(node);
      else this.omittedIfUnused.add(node);
    } else if (!keyword) {
      const reference = readReference(scanner);
      const name = this.isExcerpt && !reference ? scanner.take(NAME) : undefined;
      if (!reference && !name) scanner.expect('/', 'the root node "/" or a &label');
      scanner.expect('{');
      this.readBody(
        reference ? this.find(reference) : name ? this.childOf(this.root, name) : this.root,
        labels,
      );
    }
    this.readEnd();
    return !keyword;
  }

  private readLabels(): string[] {
    const labels: string[] = [];
    for (let label; (label = this.scanner.take(LABEL));) labels.push(label);
    return labels;
  }

  private readEnd(): void {
    const { scanner } = this;
    if (!scanner.take(';') && !(this.isExcerpt && scanner.isAtLineEnd))
      scanner.unexpected('";"', scanner.offset);
  }

  private childOf(parent: SourceNode, name: string): SourceNode {
    if (name === '__proto__' || !/^[\w,.+-]*(@[\w,.+-]*)?$/.test(name))
      this.scanner.fail(`"${name}" cannot name a node`);
    if (parent.depth >= MAX_DEPTH) this.scanner.fail(`nodes nest deeper than the limit of ${MAX_DEPTH}`);
    return parent.children.get(name) ?? new TreeNode(name, parent);
  }

  /** Reads from after the `{` to the `}`, and merges it into `node`. */
  private readBody(node: SourceNode, labels: readonly string[]): void {
    const { scanner } = this;
    for (const label of labels) {
      const holder = this.labelled.get(label) ?? node;
      if (holder !== node) scanner.fail(`the label ${label} is already on ${holder.path}`);
      this.labelled.set(label, node);
      node.labels.add(label);
    }
    // A later body overrides an earlier one, but the first may not contradict itself.
    const isFirstBody = node.properties.size + node.children.size === 0;
    while (!scanner.take('}')) {
      const keyword = scanner.take(/\/(delete-node|delete-property|omit-if-no-ref)\//y);
      const childLabels = this.readLabels();
      const name = scanner.expect(NAME, `a property, a node or the "}" of ${node.path}`);
      const refuseRepeatIn = (members: ReadonlyMap<string, unknown>): void => {
        if (isFirstBody && members.has(name))
          scanner.fail(`"${name}" appears twice in ${node.path}; remove or rename one`);
      };
      if (keyword === 'delete-node') {
        this.remove(node.children.get(name));
      } else if (keyword === 'delete-property') {
        node.properties.delete(name);
      } else if (scanner.take('{')) {
        refuseRepeatIn(node.children);
        // dtc heeds /omit-if-no-ref/ here only on a node's first definition.
        const mayBeOmitted = keyword && !node.children.has(name);
        const child = this.childOf(node, name);
        if (mayBeOmitted) this.omittedIfUnused.add(child);
        this.readBody(child, childLabels);
      } else {
        refuseRepeatIn(node.properties);
        if (name === '__proto__' || name.includes('@')) scanner.fail(`"${name}" cannot name a property`);
        const hasValue = scanner.expect(/=|(?=;)/y, `"=", ";" or "{" after ${name}`) === '=';
        node.properties.set(name, hasValue ? readValue(scanner) : []);
      }
      this.readEnd();
    }
  }
}

/** Turns references into phandles and paths, and numbers the phandles as dtc does. */
function link(parser: SourceParser): TreeNode {
  const sources = parser.root.all();
  const nodes = new Map<SourceNode | undefined, TreeNode>();
  for (const source of sources) nodes.set(source, new TreeNode(source.name, nodes.get(source.parent)));
  const nodeOf = (source: SourceNode): TreeNode => nodes.get(source) as TreeNode;

  const phandles = new Map<SourceNode, number>();
  for (const source of sources) {
    const [piece] = source.properties.get('phandle') ?? source.properties.get('linux,phandle') ?? [];
    if (piece && 'bytes' in piece && piece.bytes.length === 4)
      phandles.set(source, piece.bytes.readUInt32BE());
  }
  const [taken, used] = [new Set(phandles.values()), new Set<SourceNode>()];
  let lastPhandle = 0;

  function resolve(piece: Piece): { bytes: Buffer; written: NonNullable<Property['written']>[number] } {
    if ('bytes' in piece) return piece;
    const target = parser.find(piece);
    used.add(target);
    if (piece.as === 'path') return { bytes: Buffer.from(`${target.path}\0`), written: target.path };
    if (!phandles.has(target)) {
      while (taken.has(++lastPhandle));
      phandles.set(target, lastPhandle);
    }
    return { bytes: cell(phandles.get(target) ?? 0), written: nodeOf(target) };
  }

  for (const source of sources) {
    source.labels.forEach((label) => nodeOf(source).labels.add(label));
    for (const [name, pieces] of source.properties) {
      const resolved = pieces.map(resolve);
      const bytes = Buffer.concat(resolved.map((piece) => piece.bytes));
      nodeOf(source).properties.set(name, { bytes, written: resolved.map((piece) => piece.written) });
    }
  }
  for (const [source, phandle] of phandles) {
    if (phandleOf(nodeOf(source)) === undefined)
      nodeOf(source).properties.set('phandle', { bytes: cell(phandle) });
  }
  for (const source of parser.omittedIfUnused) {
    if (!used.has(source)) nodes.get(source)?.parent?.children.delete(source.name);
  }
  return nodeOf(parser.root);
}

export async function readDts(
  text: string,
  file: string,
  includeFolders: readonly string[] = [],
): Promise<TreeNode> {
  return link(new SourceParser(await preprocess(text, file, includeFolders)));
}
