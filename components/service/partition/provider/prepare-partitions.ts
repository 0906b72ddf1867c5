// Reads, links and places every partition of a deployment, without running any of their code.
import { createHash } from 'node:crypto';
import path from 'node:path';
import { messageOf } from '../../../common/error.js';
import type { JsonObject } from '../../../common/json.js';
import { suggestion } from '../../../common/near-name.js';
import type { Manifest, ServiceNode } from '../../../config/manifest.js';
import type { Placement, Preparation } from '../../../config/preparation.js';
import type { Problems } from '../../../config/problems.js';
import { bundleModule, type UserModule } from '../../../config/user-module.js';
import { type LinkedPartitions, linkPartitions } from '../../../ff-m/manifest/link-partitions.js';
import type { Partition } from '../../../ff-m/manifest/partition.js';
import { readPartition } from '../../../ff-m/manifest/partition-manifest.js';
import { rotAddress } from '../rot-address.js';
import type { PartitionConfig } from './partition-component.js';
import { doorbellLine, type PartitionPlan, type Peer, type UsedService } from './plan.js';

/** The names by which manifests written for TF-M depend on what are built-in services here. */
const TFM_SERVICES = new Map([
  ['TFM_CRYPTO', 'trustwire,crypto'],
  ['TFM_INTERNAL_TRUSTED_STORAGE_SERVICE', 'trustwire,internal-trusted-storage'],
  ['TFM_PROTECTED_STORAGE_SERVICE', 'trustwire,protected-storage'],
  ['TFM_ATTESTATION_SERVICE', 'trustwire,attestation'],
  ['TFM_FIRMWARE_UPDATE_SERVICE', 'trustwire,firmware-update'],
  ['TFM_PLATFORM_SERVICE', 'trustwire,platform'],
]);

interface Loaded {
  readonly node: ServiceNode;
  readonly partition: Partition;
  readonly module: UserModule;
  readonly uses: readonly UsedService[];
}

function sha256(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

function usedServices(node: ServiceNode, manifest: Manifest, problems: Problems): UsedService[] {
  const used = manifest.services.filter((other) => node.references.some(({ path }) => path === other.path));
  return used.map(({ name, component, addresses }) => {
    if (component === node.component) {
      const remedy = 'name its services under "dependencies" in the FF-M manifest instead';
      problems.add(`${node.path}/uses`, `${name} is a partition; ${remedy}`);
    }
    const { inlineControl, statuses } = component.protocol;
    return {
      name,
      compatible: component.compatible,
      uuid: addresses[0].uuid,
      traits: { inlineControl, statuses },
    };
  });
}

async function load(node: ServiceNode, manifest: Manifest, problems: Problems): Promise<Loaded[]> {
  const config = node.config as PartitionConfig;
  const reportAt = (property: string) => (error: unknown) =>
    void problems.add(`${node.path}/${property}`, messageOf(error));
  if ('environment' in ((manifest.source.tree.services as JsonObject)[node.name] as JsonObject))
    problems.add(`${node.path}/environment`, 'the root\'s "isolation-level" places partitions; remove this');
  const uses = usedServices(node, manifest, problems);
  const [partition, module] = await Promise.all([
    readPartition(config.manifest).catch(reportAt('manifest')),
    bundleModule(config.module, { withPackages: true }).catch(reportAt('module')),
  ]);
  return partition && module ? [{ node, partition, module, uses }] : [];
}

function checkDependencies(
  { node, partition, uses }: Loaded,
  linked: LinkedPartitions,
  problems: Problems,
): void {
  for (const name of partition.dependencies.filter((dependency) => !linked.services.has(dependency))) {
    const builtIn = TFM_SERVICES.get(name);
    if (uses.some(({ compatible }) => compatible === builtIn)) continue;
    const remedy = builtIn
      ? `; refer to a ${builtIn} service under "uses"`
      : suggestion(name, [...linked.services.keys()]) || '; add one that does';
    problems.add(node.path, `${partition.name} depends on ${name}, which no partition provides${remedy}`);
  }
}

function checkInterrupts(loaded: readonly Loaded[], problems: Problems): void {
  const owners = new Map<string, string>();
  for (const { node, partition } of loaded) {
    for (const line of partition.irqs.map(({ source }) => String(source))) {
      const owner = owners.get(line);
      if (owner)
        problems.add(node.path, `interrupt ${line} already belongs to ${owner}; a line has one owner`);
      else owners.set(line, partition.name);
    }
  }
}

function peerOf({ node, partition }: Loaded, linked: LinkedPartitions): Peer {
  const declared = [...partition.dependencies, ...partition.weakDependencies];
  return {
    name: partition.name,
    // FF-M wants an id that is positive, and the same after an update.
    id: sha256(partition.name).readUInt32BE() >>> 1 || 1,
    uuid: node.addresses[0].uuid,
    dependencies: declared
      .flatMap((name) => linked.services.get(name)?.service ?? [])
      .map(({ name, sid }) => ({ name, sid })),
  };
}

function placementOf({ node, partition, module }: Loaded, level: number, peers: readonly Peer[]): Placement {
  return {
    group: ['partitions', partition.type.toLowerCase(), node.name][level - 1],
    environment: level === 1 ? 'worker' : 'process',
    sandboxed: level > 1,
    raises: peers.map(({ name }) => doorbellLine(name)),
    properties: { manifest: partition.source, module: module.file },
  };
}

export async function preparePartitions(
  nodes: readonly ServiceNode[],
  manifest: Manifest,
  problems: Problems,
): Promise<Record<string, Preparation>> {
  const loaded = (await Promise.all(nodes.map((node) => load(node, manifest, problems)))).flat();
  problems.throwIfAny();
  let linked: LinkedPartitions;
  try {
    linked = linkPartitions(loaded.map(({ partition }) => partition));
  } catch (error) {
    problems.add('/services', messageOf(error));
    return {};
  }
  checkInterrupts(loaded, problems);
  const peers = loaded.map((entry) => peerOf(entry, linked));

  const prepared: Record<string, Preparation> = {};
  for (const [index, entry] of loaded.entries()) {
    const { node, partition, module, uses } = entry;
    checkDependencies(entry, linked, problems);
    const providers = loaded.filter((other) => linked.providers.get(partition)?.includes(other.partition));
    // What is measured is what is enforced, so neither comments nor the file's place change the digest.
    const digest = sha256(JSON.stringify({ ...partition, source: undefined }));
    prepared[node.path] = {
      references: providers.map((provider) => provider.node.path),
      aliases: partition.services.map((service) => rotAddress(node.name, service)),
      placement: placementOf(entry, manifest.root['isolation-level'], peers),
      module,
      measurements: [{ name: path.relative(manifest.source.directory, partition.source), digest }],
      data: { partition, self: peers[index], peers, uses } satisfies PartitionPlan,
    };
  }
  return prepared;
}
