// `check` runs without starting anything, so it sees a stack through previews, which change nothing and take no lock.
import type { Component, ManifestNode } from '../../../config/component.js';
import type { Reference } from '../../../config/kind.js';
import { DEFAULT_BLOCK_SIZE, type Geometry } from '../../../media/blocks.js';

export type Nodes = ReadonlyMap<string, ManifestNode>;

export interface Preview extends Geometry {
  /** Absent where the blocks cannot be read until the deployment runs. */
  readonly read?: (lba: number, count: number) => Promise<Uint8Array>;
  readonly sideFileStem?: string;
}

/** Gives undefined where even the size is unknown, and throws where the store could not start. */
type Previewer<Config> = (config: Config, nodes: Nodes, guid?: string) => Promise<Preview | undefined>;

export function withPreview<Subject extends Component>(
  component: Subject,
  preview: Previewer<Parameters<Subject['create']>[0]>,
): Subject {
  return { ...component, preview };
}

export async function previewOf(
  reference: Reference | undefined,
  nodes: Nodes,
  guid?: string,
): Promise<Preview | undefined> {
  const node = reference && nodes.get(reference.path);
  if (!node) return undefined;
  const { preview } = node.component as { preview?: Previewer<unknown> };
  if (preview) return preview(node.config, nodes, guid);
  const { 'block-size': blockSize = DEFAULT_BLOCK_SIZE, 'num-blocks': blockCount } = node.config as Record<
    string,
    unknown
  >;
  return typeof blockSize === 'number' && typeof blockCount === 'number'
    ? { blockSize, blockCount }
    : undefined;
}

/** Turns the sentence of an error into the clause that `check` reports. */
export function asClause(sentence: string): string {
  return sentence.replace(/^[A-Z](?=[a-z])/, (letter) => letter.toLowerCase()).replace(/\.$/, '');
}
