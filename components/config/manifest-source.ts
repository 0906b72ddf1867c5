import { TrustwireError } from '../common/error.js';
import { isJsonObject, type JsonObject, parseJson } from '../common/json.js';
import { readTextFile } from '../common/text-file.js';

/** Reads a manifest file into its tree, not yet checked. */
export async function readManifestSource(file: string): Promise<JsonObject> {
  const tree = parseJson(await readTextFile(file), file);
  if (!isJsonObject(tree)) throw new TrustwireError('INVALID_MANIFEST', `${file}: a manifest is a JSON object.`);
  return tree;
}
