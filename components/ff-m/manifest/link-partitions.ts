// The checks and assignments that need all partitions of a system at once.
import { manifestError, MAX_STATELESS_SERVICES } from './manifest-schema.js';
import type { Partition, RotService } from './partition.js';

const STATELESS_HANDLE_FLAG = 1 << 30;

export interface ProvidedService {
  readonly partition: Partition;
  readonly service: RotService;
}

export interface StatelessHandle {
  /** From 0: one less than `stateless_handle` in a manifest. */
  readonly index: number;
  /** What a client passes to `call`, in TF-M's form: bit 30, the version in bits 8 to 15, and the index. */
  readonly value: number;
}

export interface LinkedPartitions {
  /** By service name. */
  readonly services: ReadonlyMap<string, ProvidedService>;
  /** By service name, for the stateless services. */
  readonly statelessHandles: ReadonlyMap<string, StatelessHandle>;
  /** Each partition with those whose services it depends on. A partition comes after all of those. */
  readonly providers: ReadonlyMap<Partition, readonly Partition[]>;
  /** Dependencies, weak ones aside, that none of these partitions provides. The caller judges them. */
  readonly unresolved: readonly { readonly partition: Partition; readonly dependency: string }[];
}

/** Refuses two claims, each a description and the partition that makes it, to one thing. */
function refuseRepeats(claims: readonly (readonly [string, Partition])[]): void {
  const owners = new Map<string, Partition>();
  for (const [claim, partition] of claims) {
    const owner = owners.get(claim);
    if (owner) {
      throw manifestError(
        partition.source,
        `${claim} is already used by ${owner.name} (${owner.source}); choose another`,
      );
    }
    owners.set(claim, partition);
  }
}

function assignStatelessHandles(provided: readonly ProvidedService[]): Map<string, StatelessHandle> {
  const stateless = provided.filter(({ service }) => !service.connectionBased);
  const fixed = stateless.filter(({ service }) => service.statelessIndex !== undefined);
  refuseRepeats(
    fixed.map(({ service, partition }) => [`stateless handle ${service.statelessIndex}`, partition]),
  );
  if (stateless.length > MAX_STATELESS_SERVICES) {
    throw manifestError(
      stateless[MAX_STATELESS_SERVICES].partition.source,
      `there are ${stateless.length} stateless services, and the limit is ${MAX_STATELESS_SERVICES}`,
    );
  }
  const taken = new Set(fixed.map(({ service }) => service.statelessIndex));
  const handles = new Map<string, StatelessHandle>();
  let lastAssigned = 0;
  for (const { service } of stateless) {
    if (service.statelessIndex === undefined) {
      do lastAssigned++;
      while (taken.has(lastAssigned));
    }
    const index = (service.statelessIndex ?? lastAssigned) - 1;
    handles.set(service.name, {
      index,
      value: STATELESS_HANDLE_FLAG | ((service.version & 0xff) << 8) | index,
    });
  }
  return handles;
}

function orderByDependency(
  partitions: readonly Partition[],
  services: ReadonlyMap<string, ProvidedService>,
): Map<Partition, Partition[]> {
  const ordered = new Map<Partition, Partition[]>();
  function visit(partition: Partition, callers: readonly Partition[]): void {
    if (ordered.has(partition)) return;
    const chain = [...callers, partition];
    if (callers.includes(partition)) {
      const cycle = chain.slice(chain.indexOf(partition)).map(({ name }) => name);
      throw manifestError(
        partition.source,
        `the dependencies form the cycle ${cycle.join(' -> ')}; remove one of them`,
      );
    }
    const names = [...partition.dependencies, ...partition.weakDependencies];
    const providers = [...new Set(names.flatMap((name) => services.get(name)?.partition ?? []))];
    for (const provider of providers) visit(provider, chain);
    ordered.set(partition, providers);
  }
  for (const partition of partitions) visit(partition, []);
  return ordered;
}

/** Refuses repeated names, SIDs and stateless handles, and dependency cycles. */
export function linkPartitions(partitions: readonly Partition[]): LinkedPartitions {
  const provided = partitions.flatMap((partition) =>
    partition.services.map((service) => ({ partition, service })),
  );
  refuseRepeats(partitions.map((partition) => [`the partition name ${partition.name}`, partition]));
  refuseRepeats(provided.map(({ service, partition }) => [`the service name ${service.name}`, partition]));
  refuseRepeats(
    provided.map(({ service, partition }) => [
      `SID 0x${service.sid.toString(16).padStart(8, '0')}`,
      partition,
    ]),
  );
  const services = new Map(provided.map((entry) => [entry.service.name, entry]));
  return {
    services,
    statelessHandles: assignStatelessHandles(provided),
    providers: orderByDependency(partitions, services),
    unresolved: partitions.flatMap((partition) =>
      partition.dependencies
        .filter((name) => !services.has(name))
        .map((dependency) => ({ partition, dependency })),
    ),
  };
}
