import path from 'node:path';
import type { JsonObject } from '../../common/json.js';
import { decodeText } from '../../common/text-file.js';
import { loadCatalogue } from '../catalogue.js';
import type { ComponentTable } from '../component.js';
import { DEPLOYMENT } from '../manifest-schema.js';
import { bundleModule } from '../user-module.js';
import { readDtb } from './dtb.js';
import { readDts } from './dts-reader.js';
import { Shape } from './shape.js';
import type { TreeNode } from './tree-node.js';
import { stringsIn, treeToJson } from './tree-to-json.js';

export interface TreeOptions {
  readonly components: ComponentTable;
  /** Users' modules, whose components give types too; a tree's own `modules` join them. Without this, none is run. */
  readonly modules?: readonly string[];
  readonly includeFolders?: readonly string[];
}

export interface TreeFile {
  readonly file: string;
  readonly tree: JsonObject;
  /** The paths of nodes, by label or alias. */
  readonly labels: ReadonlyMap<string, string>;
  /** The `compatible` names that Trustwire knows. */
  readonly known: readonly string[];
}

function labelsOf(root: TreeNode): Map<string, string> {
  const labels = new Map<string, string>();
  // A blob keeps its labels only if it was compiled with `dtc -@`.
  for (const table of ['aliases', '__symbols__'].flatMap((name) => root.children.get(name) ?? [])) {
    for (const label of table.properties.keys()) labels.set(label, stringsIn(table, label).join());
  }
  for (const node of root.all()) node.labels.forEach((label) => labels.set(label, node.path));
  return labels;
}

/** The types of the components that `tree` uses, and the names of all that it could. */
export async function typesFor(
  tree: JsonObject,
  components: ComponentTable,
  moduleFiles: readonly string[] = [],
): Promise<{ shape: Shape; known: string[] }> {
  const modules = await Promise.all([...new Set(moduleFiles)].map((file) => bundleModule(file)));
  const catalogue = await loadCatalogue({ file: '', directory: '', tree, modules }, components);
  return { shape: Shape.outermost(catalogue), known: [DEPLOYMENT, ...catalogue.names] };
}

export async function parseTreeFile(
  bytes: Buffer,
  format: 'dts' | 'dtb',
  file: string,
  options: TreeOptions,
): Promise<TreeFile> {
  const root =
    format === 'dtb'
      ? readDtb(bytes, file)
      : await readDts(decodeText(bytes, file), file, options.includeFolders);
  const nodes = root.all();
  const deployment = nodes.find((node) => stringsIn(node, 'compatible').includes(DEPLOYMENT));
  const ownModules = (deployment ? stringsIn(deployment, 'modules') : []).map((name) =>
    path.resolve(path.dirname(file), name),
  );
  const compatible = nodes.flatMap((node) => stringsIn(node, 'compatible'));
  const { shape, known } = await typesFor(
    { compatible },
    options.components,
    options.modules && [...options.modules, ...ownModules],
  );
  return { file, tree: treeToJson(root, shape, file), labels: labelsOf(root), known };
}
