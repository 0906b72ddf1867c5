import { mkdir } from 'node:fs/promises';
import path from 'node:path';
import { writeFileAtomic } from '../../components/common/atomic-file.js';
import { fileError, TrustwireError } from '../../components/common/error.js';
import { readBuildConfig } from './build-config.js';
import { clientIdChecks } from './client-id-checks.js';
import { findFile } from './input-file.js';
import { createRenderer, type TemplateSource } from './jinja/render.js';
import { str } from './jinja/value.js';
import { type ListEntry, readListedPartitions, readManifestList } from './manifest-list.js';
import { findTfmRoot, partitionTemplates, readTemplate, summaryFiles } from './template-set.js';
import { templateVariables } from './template-variables.js';

export interface ManifestToolOptions {
  readonly outdir: string;
  readonly manifestLists: readonly string[];
  readonly fileList?: readonly string[];
  readonly configFiles: readonly string[];
  readonly tfmRoot?: string;
}

export interface ManifestToolResult {
  readonly tfmRoot: string | null;
  readonly partitions: readonly { description: string; enabled: boolean; name?: string; pid?: number }[];
  readonly files: readonly string[];
}

async function writeFiles(files: ReadonlyMap<string, string>): Promise<void> {
  for (const [file, text] of files) {
    await mkdir(path.dirname(file), { recursive: true }).catch((error: unknown) => {
      throw fileError(`write ${file}`, error);
    });
    await writeFileAtomic(file, text);
  }
}

/** Does what TF-M's tfm_parse_manifest_list.py does. No file is written until all have been rendered. */
export async function generateManifestFiles(
  { outdir, manifestLists, fileList = [], configFiles, tfmRoot: givenRoot }: ManifestToolOptions,
  warn: (message: string) => void,
): Promise<ManifestToolResult> {
  const entries: ListEntry[] = [];
  for (const list of manifestLists) entries.push(...(await readManifestList(list, warn)));
  // TF-M's build copies the lists out of the tree, and then only their manifests may lead back to it.
  const manifests = entries.map(({ list, manifest }) => path.resolve(path.dirname(list), manifest));
  const tfmRoot = givenRoot
    ? path.resolve(givenRoot)
    : findTfmRoot([...fileList, ...manifestLists, '.', ...manifests]);
  const root = tfmRoot ?? process.cwd();

  const config = await readBuildConfig(configFiles.map((file) => findFile(file, ['.', root]) ?? file));
  if (config.backend === 'SFN' && config.isolationLevel > 1) {
    const problem = `The SFN backend does not support isolation level ${config.isolationLevel}`;
    throw new TrustwireError('INVALID_ARGUMENT', `${problem}; use level 1 or the IPC backend.`);
  }
  const enabled = entries.filter(
    ({ conditional }) => conditional === undefined || config.isEnabled(conditional),
  );
  const listed = await readListedPartitions(enabled, config, root, warn);
  const { summary, perPartition } = templateVariables(listed, config.backend, outdir);

  function findTemplate(name: string): TemplateSource | undefined {
    const file = findFile(name, [root, ...fileList.map((list) => path.dirname(list))]);
    return file === undefined ? undefined : readTemplate(file);
  }
  const render = await createRenderer(findTemplate, clientIdChecks());
  const files = new Map<string, string>();
  const templates = Object.entries(partitionTemplates(tfmRoot));
  for (const { variables, entry } of perPartition) {
    const header = str(entry.get('header_file'));
    if (files.has(header))
      warn(`Two partitions write ${header}; rename a manifest, or give it an "output_path".`);
    for (const [output, template] of templates)
      files.set(str(entry.get(output)), render(template, variables));
  }
  for (const { template, output } of await summaryFiles(fileList, tfmRoot, warn)) {
    files.set(path.resolve(outdir, output), render(template, summary));
  }
  await writeFiles(files);

  const partitions = entries.map((entry) => {
    const { partition, pid } = listed.find((one) => one.entry === entry) ?? {};
    return { description: entry.description, enabled: partition !== undefined, name: partition?.name, pid };
  });
  return { tfmRoot: tfmRoot ?? null, partitions, files: [...files.keys()] };
}
