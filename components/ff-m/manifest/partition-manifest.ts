import { type ManifestAttributes, manifestError, parseManifestAttributes } from './manifest-schema.js';
import type { Partition, PartitionIrq, PartitionModel, RotService } from './partition.js';
import { readDataFile } from './yaml-file.js';

/** FF-M keeps the four lowest of a partition's 32 signals, the doorbell among them. */
const RESERVED_SIGNALS = 4;
const MAX_SIGNALS = 32 - RESERVED_SIGNALS;

export interface PartitionOptions {
  /** The model of a partition that says `"model": "dual"`. The default is IPC. */
  readonly dualModel?: PartitionModel;
  /** The top-level attributes allowed beyond FF-M's. The default is TF-M's extensions. */
  readonly extraAttributes?: readonly string[];
  /** Allows a partition with neither a service nor an IRQ, as TF-M does for its own. */
  readonly mayBeIdle?: boolean;
}

function modelOf(manifest: ManifestAttributes, source: string, dualModel: PartitionModel): PartitionModel {
  if (manifest.psa_framework_version === 1) return 'IPC';
  if (!manifest.model) throw manifestError(source, '"model" is missing; FF-M 1.1 needs "IPC" or "SFN"');
  return manifest.model === 'dual' ? dualModel : manifest.model;
}

function servicesOf(manifest: ManifestAttributes, source: string, model: PartitionModel): RotService[] {
  return manifest.services.map((service, index) => {
    const connectionBased = manifest.psa_framework_version === 1 || service.connection_based;
    if (connectionBased === undefined) {
      throw manifestError(source, `service ${service.name} lacks "connection_based", which FF-M 1.1 needs`);
    }
    return {
      name: service.name,
      sid: service.sid,
      version: service.version,
      versionPolicy: service.version_policy,
      nonSecureClients: service.non_secure_clients,
      connectionBased,
      statelessIndex:
        connectionBased || service.stateless_handle === 'auto' ? undefined : service.stateless_handle,
      mmIovec: service.mm_iovec === 'enable',
      signal: 2 ** (model === 'IPC' ? index + RESERVED_SIGNALS : index),
    };
  });
}

function irqsOf(manifest: ManifestAttributes, source: string): PartitionIrq[] {
  const naming = manifest.psa_framework_version === 1 ? 'signal' : 'name';
  return manifest.irqs.map((irq, index) => {
    const name = irq[naming];
    if (name === undefined) throw manifestError(source, `"irqs[${index}].${naming}" is missing`);
    return {
      source: irq.source,
      name,
      signalName: naming === 'signal' ? name : `${name}_SIGNAL`,
      signal: 2 ** (31 - index),
      handling: irq.handling,
    };
  });
}

function checkSignals({ source, name, services, irqs }: Partition, mayBeIdle: boolean): void {
  const signals = [
    ...services.map((service) => `${service.name}_SIGNAL`),
    ...irqs.map((irq) => irq.signalName),
  ];
  if (signals.length === 0 && !mayBeIdle) {
    throw manifestError(source, `${name} must declare at least one service or IRQ`);
  }
  if (signals.length > MAX_SIGNALS) {
    throw manifestError(
      source,
      `${name} has ${signals.length} services and IRQs, and the limit is ${MAX_SIGNALS}`,
    );
  }
  const repeated = signals.find((signal, index) => signals.indexOf(signal) !== index);
  if (repeated) throw manifestError(source, `two services or IRQs have the signal ${repeated}; rename one`);
}

/** Validates one FF-M 1.0 or 1.1 manifest, applies the defaults, and assigns signals as TF-M does. */
export function parsePartition(data: unknown, source: string, options: PartitionOptions = {}): Partition {
  const manifest = parseManifestAttributes(data, source, options.extraAttributes);
  const model = modelOf(manifest, source, options.dualModel ?? 'IPC');
  if (model === 'IPC' && manifest.entry_point === undefined) {
    throw manifestError(source, '"entry_point" is missing, and the IPC model needs it');
  }
  const partition: Partition = {
    source,
    frameworkVersion: manifest.psa_framework_version === 1 ? '1.0' : '1.1',
    name: manifest.name,
    type: manifest.type,
    priority: manifest.priority,
    model,
    entry: model === 'IPC' ? manifest.entry_point : manifest.entry_init,
    stackSize: manifest.stack_size,
    heapSize: manifest.heap_size,
    nsAgent: manifest.ns_agent,
    services: servicesOf(manifest, source, model),
    irqs: irqsOf(manifest, source),
    mmioRegions: manifest.mmio_regions,
    dependencies: manifest.dependencies,
    weakDependencies: manifest.weak_dependencies,
  };
  checkSignals(partition, options.mayBeIdle ?? false);
  return partition;
}

/** Reads a manifest written in JSON or YAML. */
export async function readPartition(file: string, options?: PartitionOptions): Promise<Partition> {
  return parsePartition(await readDataFile(file), file, options);
}
