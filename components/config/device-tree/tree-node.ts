import { TrustwireError } from '../../common/error.js';

export const MAX_DEPTH = 60;

export interface Property {
  readonly bytes: Buffer;
  /** What the source said, which a blob does not keep: text, cells, references and byte strings. */
  readonly written?: readonly (string | bigint | TreeNode | Buffer)[];
}

/** A node of a device tree, from a source or a blob. */
export class TreeNode<Value = Property> {
  readonly properties = new Map<string, Value>();
  readonly children = new Map<string, TreeNode<Value>>();
  readonly labels = new Set<string>();
  readonly depth: number;

  constructor(
    readonly name = '',
    readonly parent?: TreeNode<Value>,
  ) {
    this.depth = parent ? parent.depth + 1 : 0;
    parent?.children.set(name, this);
  }

  get path(): string {
    return this.parent?.parent ? `${this.parent.path}/${this.name}` : `/${this.name}`;
  }

  /** This node and all below it, each before its children. */
  all(found: TreeNode<Value>[] = []): TreeNode<Value>[] {
    found.push(this);
    for (const child of this.children.values()) child.all(found);
    return found;
  }
}

export function treeError(place: string, problem: string): TrustwireError {
  return new TrustwireError('INVALID_MANIFEST', `${place}: ${problem}.`);
}

export function cell(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

export function phandleOf({ properties }: TreeNode): number | undefined {
  const bytes = (properties.get('phandle') ?? properties.get('linux,phandle'))?.bytes;
  return bytes?.length === 4 ? bytes.readUInt32BE() : undefined;
}
