// Which templates a run uses: TF-M's own inside its tree, and the built-in ones elsewhere.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { fileError, TrustwireError } from '../../components/common/error.js';
import { decodeText } from '../../components/common/text-file.js';
import { manifestError, parseAttributes } from '../../components/ff-m/manifest/manifest-schema.js';
import { z } from '../../external/zod.js';
import { expandPath, findFile, readInputFile } from './input-file.js';
import type { TemplateSource } from './jinja/render.js';

const BUILT_IN_FOLDER = fileURLToPath(new URL('templates', import.meta.url));
const BUILT_IN_HEADERS = ['pid.h', 'sid.h'];
const TFM_HEADER_TEMPLATE = 'tools/templates/manifestfilename.template';

const fileListSchema = z.object({
  file_list: z.array(z.object({ template: z.string(), output: z.string() })),
});

export interface PlannedFile {
  readonly template: TemplateSource;
  readonly output: string;
}

export function readTemplate(file: string): TemplateSource {
  try {
    return { file, text: decodeText(readFileSync(file), file) };
  } catch (error) {
    throw fileError(`read ${file}`, error);
  }
}

const builtIn = (name: string): TemplateSource =>
  readTemplate(path.join(BUILT_IN_FOLDER, `${name}.template`));

/** The TF-M tree that the first possible one of `places` is in. */
export function findTfmRoot(places: readonly string[]): string | undefined {
  for (const place of places) {
    for (let folder = path.resolve(place); ; folder = path.dirname(folder)) {
      if (findFile(TFM_HEADER_TEMPLATE, [folder])) return folder;
      if (folder === path.dirname(folder)) break;
    }
  }
  return undefined;
}

/** The templates that run for each partition, by the variable that holds the path of their output. */
export function partitionTemplates(tfmRoot: string | undefined): Record<string, TemplateSource> {
  if (tfmRoot === undefined) return { header_file: builtIn('partition.h') };
  return {
    header_file: readTemplate(path.join(tfmRoot, TFM_HEADER_TEMPLATE)),
    intermedia_file: readTemplate(path.join(tfmRoot, 'tools/templates/partition_intermedia.template')),
    loadinfo_file: readTemplate(path.join(tfmRoot, 'tools/templates/partition_load_info.template')),
  };
}

/** What the file lists ask for. Outside TF-M's tree, pid.h and sid.h are made even if they do not ask. */
export async function summaryFiles(
  lists: readonly string[],
  tfmRoot: string | undefined,
  warn: (message: string) => void,
): Promise<PlannedFile[]> {
  if (tfmRoot !== undefined && lists.length === 0) {
    const usual = path.join(tfmRoot, 'tools/tfm_generated_file_list.yaml');
    throw new TrustwireError('INVALID_ARGUMENT', `TF-M's templates need a file list; add "-f ${usual}".`);
  }
  const planned: PlannedFile[] = [];
  for (const list of lists) {
    const { data } = await readInputFile(list, warn);
    for (const entry of parseAttributes(fileListSchema, data, list).file_list) {
      const [name, folders] = [expandPath(entry.template), [tfmRoot ?? process.cwd(), path.dirname(list)]];
      const file = findFile(name, folders);
      const header = path.basename(name, '.template');
      if (!file && (tfmRoot !== undefined || !BUILT_IN_HEADERS.includes(header))) {
        throw manifestError(list, `the template ${name} is neither in ${folders[0]} nor beside this list`);
      }
      planned.push({
        template: file ? readTemplate(file) : builtIn(header),
        output: expandPath(entry.output),
      });
    }
  }
  for (const header of tfmRoot === undefined ? BUILT_IN_HEADERS : []) {
    if (planned.some(({ output }) => path.basename(output) === header)) continue;
    planned.push({ template: builtIn(header), output: path.join('psa_manifest', header) });
  }
  return planned;
}
