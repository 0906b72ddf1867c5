import { TrustwireError } from '../../../components/common/error.js';
import type { JsonObject } from '../../../components/common/json.js';
import type { ManifestNode } from '../../../components/config/component.js';
import type { Manifest } from '../../../components/config/manifest.js';

/** The tree of a scratch copy while it is being changed, with a note for each change that a user should know of. */
export class Draft {
  readonly tree: JsonObject;
  readonly notes: string[] = [];

  constructor(readonly real: Manifest) {
    this.tree = structuredClone(real.source.tree);
  }

  nodesOf<Config>(compatible: string): ManifestNode<Config>[] {
    const nodes = [...this.real.nodes.values()] as ManifestNode<Config>[];
    return nodes.filter(({ component }) => component.compatible === compatible);
  }

  /** The node as it is written, to be changed in place. */
  written(path: string): JsonObject {
    return path
      .split('/')
      .slice(1)
      .reduce((parent, name) => parent[name] as JsonObject, this.tree);
  }

  replace({ path }: ManifestNode, properties: JsonObject): void {
    const node = this.written(path);
    for (const name of Object.keys(node)) delete node[name];
    Object.assign(node, properties);
  }

  note({ path }: Pick<ManifestNode, 'path'>, clause: string): void {
    this.notes.push(`${this.real.source.file}: ${path}: ${clause}.`);
  }

  refusal({ path }: ManifestNode, clause: string): TrustwireError {
    return new TrustwireError('INVALID_MANIFEST', `${this.real.source.file}: ${path}: ${clause}.`);
  }
}
