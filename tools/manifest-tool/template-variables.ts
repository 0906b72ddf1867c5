// The variables that TF-M's tool gives its templates, with the same names and the same types.
import path from 'node:path';
import { type LinkedPartitions, linkPartitions } from '../../components/ff-m/manifest/link-partitions.js';
import { MAX_STATELESS_SERVICES } from '../../components/ff-m/manifest/manifest-schema.js';
import type { Partition, PartitionModel } from '../../components/ff-m/manifest/partition.js';
import { toValue } from './input-file.js';
import { type Dict, dictOf, type Value } from './jinja/value.js';
import type { ListedPartition } from './manifest-list.js';

const PRIORITIES = {
  LOW: { numbered: '01', loadOrder: 0x7f00 },
  NORMAL: { numbered: '02', loadOrder: 0x1f00 },
  HIGH: { numbered: '03', loadOrder: 0x0f00 },
};

export interface TemplateVariables {
  /** For the templates of a file list. */
  readonly summary: Dict;
  /** For the templates that run once for each partition: its variables, and its entry in `partitions`. */
  readonly perPartition: readonly { readonly variables: Dict; readonly entry: Dict }[];
}

function update(dict: Dict, entries: Record<string, unknown>): Dict {
  for (const [key, value] of Object.entries(entries)) dict.set(key, toValue(value));
  return dict;
}

/** Adds the defaults and the assigned values to a manifest, and puts its stateless services in `stateless`. */
function completeManifest(
  { partition, manifest }: ListedPartition,
  linked: LinkedPartitions,
  stateless: Value[],
): Dict {
  manifest.set('psa_framework_version', Number(partition.frameworkVersion));
  partition.services.forEach(({ name, connectionBased, version, versionPolicy, signal }, index) => {
    const service = update((manifest.get('services') as Dict[])[index], {
      connection_based: connectionBased,
      version,
      version_policy: versionPolicy,
      signal_value: signal,
    });
    const handle = linked.statelessHandles.get(name);
    if (!handle) return;
    stateless[handle.index] = update(service, {
      stateless_handle_value: `0x${handle.value.toString(16)}`,
      stateless_handle_index: handle.index,
    });
  });
  partition.irqs.forEach(({ signal }, index) =>
    update((manifest.get('irqs') as Dict[])[index], { signal_value: signal }),
  );
  manifest.set('ns_agent', partition.nsAgent).set('place_in_dtcm', manifest.get('place_in_dtcm') ?? false);
  return update(manifest, { model: partition.model, entry: partition.entry ?? 0 });
}

/** One for the partition, plus the score of each partition that it depends on, in eight bits. */
function dependencyScores({ providers }: LinkedPartitions): Map<Partition, number> {
  const scores = new Map<Partition, number>();
  for (const [partition, needed] of providers) {
    scores.set(partition, needed.reduce((sum, provider) => sum + (scores.get(provider) ?? 0), 1) & 0xff);
  }
  return scores;
}

function implementationConfig(partitions: readonly Partition[], backend: PartitionModel): Dict {
  // Templates compare these, so it matters that TF-M gives a feature the number 1 or the string "0".
  const feature = (isUsedBy: (partition: Partition) => boolean): Value =>
    partitions.some(isUsedBy) ? 1n : '0';
  return dictOf({
    CONFIG_TFM_SPM_BACKEND_SFN: backend === 'SFN' ? '1' : '0',
    CONFIG_TFM_SPM_BACKEND_IPC: backend === 'IPC' ? '1' : '0',
    CONFIG_TFM_CONNECTION_BASED_SERVICE_API: feature(({ services }) =>
      services.some((one) => one.connectionBased),
    ),
    CONFIG_TFM_MMIO_REGION_ENABLE: feature(({ mmioRegions }) => mmioRegions.length > 0),
    CONFIG_TFM_FLIH_API: feature(({ irqs }) => irqs.some(({ handling }) => handling === 'FLIH')),
    CONFIG_TFM_SLIH_API: feature(({ irqs }) => irqs.some(({ handling }) => handling === 'SLIH')),
  });
}

export function templateVariables(
  listed: readonly ListedPartition[],
  backend: PartitionModel,
  outputFolder: string,
): TemplateVariables {
  const partitions = listed.map(({ partition }) => partition);
  const linked = linkPartitions(partitions);
  const scores = dependencyScores(linked);
  const stateless = Array<Value>(linked.statelessHandles.size > 0 ? MAX_STATELESS_SERVICES : 0).fill(null);
  const common = {
    utilities: dictOf({ donotedit_warning: '  WARNING: This is an auto-generated file. Do not edit!  ' }),
    config_impl: implementationConfig(partitions, backend),
  };

  const perPartition = listed.map((one) => {
    const { entry, partition, pid } = one;
    const { name } = path.parse(partition.source);
    const folder = path.resolve(outputFolder, entry.output_path);
    const priority = PRIORITIES[partition.priority];
    const own = {
      manifest: completeManifest(one, linked, stateless),
      attr: update(entry.attributes, { manifest: partition.source, pid }),
      manifest_out_basename: name,
      numbered_priority: priority.numbered,
      load_order: BigInt(priority.loadOrder + (scores.get(partition) ?? 0)),
    };
    const files = {
      header_file: path.join(folder, 'psa_manifest', `${name}.h`),
      intermedia_file: path.join(folder, 'auto_generated', `intermedia_${name}.c`),
      loadinfo_file: path.join(folder, 'auto_generated', `load_info_${name}.c`),
      output_dir: entry.output_path === '' ? `${folder}/` : folder,
    };
    return { variables: dictOf({ ...common, ...own }), entry: dictOf({ ...own, ...files }) };
  });
  const entries = perPartition.map(({ entry }) => entry);
  return { summary: dictOf({ ...common, partitions: entries, stateless_services: stateless }), perPartition };
}
