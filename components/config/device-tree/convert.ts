import path from 'node:path';
import { decodeText } from '../../common/text-file.js';
import { parseManifestJson } from '../manifest-source.js';
import { writeDtb } from './dtb.js';
import { readDts } from './dts-reader.js';
import { writeDts } from './dts-writer.js';
import { type FileFormat, formatOf } from './file-format.js';
import { includeNodes } from './included-nodes.js';
import { parseTreeFile, type TreeOptions, typesFor } from './tree-file.js';

/** Converts a whole file, which need not be a valid manifest. Included files and nodes become part of the result. */
export async function convertTree(
  bytes: Buffer,
  file: string,
  format: FileFormat | undefined,
  options: TreeOptions,
): Promise<Buffer> {
  const from = formatOf(file, bytes);
  const to = format ?? (from === 'json' ? 'dts' : 'json');
  // Going through JSON would lose the exact bytes of the nodes that Trustwire does not know.
  if (from === 'dts' && to === 'dtb')
    return writeDtb(await readDts(decodeText(bytes, file), file, options.includeFolders));

  const written =
    from === 'json' ? parseManifestJson(bytes, file) : (await parseTreeFile(bytes, from, file, options)).tree;
  const tree = await includeNodes(written, file, path.dirname(file), options);
  if (to === 'json') return Buffer.from(`${JSON.stringify(tree, null, 2)}\n`);
  const source = writeDts(tree, (await typesFor(tree, options.components)).shape);
  return to === 'dts' ? Buffer.from(source) : writeDtb(await readDts(source, file));
}
