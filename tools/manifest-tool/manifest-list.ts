import path from 'node:path';
import { z } from '../../external/zod.js';
import { manifestError, parseAttributes } from '../../components/ff-m/manifest/manifest-schema.js';
import { parsePartition } from '../../components/ff-m/manifest/partition-manifest.js';
import type { Partition } from '../../components/ff-m/manifest/partition.js';
import type { BuildConfig } from './build-config.js';
import { expandPath, findFile, readInputFile } from './input-file.js';
import type { Dict } from './jinja/value.js';

/** TF-M keeps lower partition IDs for itself. */
const FIRST_USER_PID = 256;

const entrySchema = z.object({
  description: z.string(),
  manifest: z.string(),
  output_path: z.string().default(''),
  conditional: z.string().optional(),
  pid: z.int().min(0).max(0x7fffffff).optional(),
  non_ffm_attributes: z.array(z.string()).default([]),
});

export type ListEntry = z.output<typeof entrySchema> & {
  readonly list: string;
  /** The entry as written, for templates. */
  readonly attributes: Dict;
};

export interface ListedPartition {
  readonly entry: ListEntry;
  readonly pid: number;
  readonly partition: Partition;
  /** The manifest as written, for templates. */
  readonly manifest: Dict;
}

export async function readManifestList(list: string, warn: (message: string) => void): Promise<ListEntry[]> {
  const { data, value } = await readInputFile(list, warn);
  const { manifest_list: entries } = parseAttributes(
    z.object({ manifest_list: z.array(entrySchema) }),
    data,
    list,
  );
  const written = (value as Dict).get('manifest_list') as Dict[];
  return entries.map((entry, index) => ({
    ...entry,
    manifest: expandPath(entry.manifest),
    output_path: expandPath(entry.output_path),
    list,
    attributes: written[index],
  }));
}

/** Reads the manifests of enabled entries. One that is not beside its list is looked for in `root`. */
export async function readListedPartitions(
  entries: readonly ListEntry[],
  config: BuildConfig,
  root: string,
  warn: (message: string) => void,
): Promise<ListedPartition[]> {
  const fixedPids = entries.flatMap(({ pid }) => pid ?? []);
  let lastPid = fixedPids.length > 0 ? Math.max(...fixedPids) : FIRST_USER_PID - 1;
  const listed: ListedPartition[] = [];
  for (const entry of entries) {
    const pid = entry.pid ?? ++lastPid;
    const holder = listed.find((other) => other.pid === pid);
    if (holder) {
      throw manifestError(
        entry.list,
        `PID ${pid} of "${entry.description}" is already used by "${holder.entry.description}"; choose another`,
      );
    }
    const file = findFile(entry.manifest, [path.dirname(entry.list), root]);
    if (!file) {
      throw manifestError(
        entry.list,
        `the manifest ${entry.manifest} is neither beside this list nor in ${root}`,
      );
    }
    const { data, value } = await readInputFile(file, warn);
    const isInternal = entry.pid !== undefined && entry.pid < FIRST_USER_PID;
    const partition = parsePartition(data, file, {
      dualModel: config.backend,
      extraAttributes: entry.non_ffm_attributes,
      mayBeIdle: isInternal,
    });
    if (config.backend === 'SFN' && partition.model === 'IPC' && !isInternal && !partition.nsAgent) {
      throw manifestError(
        file,
        `the SFN backend cannot run the IPC partition ${partition.name}; use the IPC backend`,
      );
    }
    listed.push({ entry, pid, partition, manifest: value as Dict });
  }
  return listed;
}
