import type { Partition } from '../../../ff-m/manifest/partition.js';
import type { ProtocolTraits } from '../../../rpc/transport.js';
import type { RotServiceName } from '../rot-address.js';

export interface Peer {
  readonly name: string;
  readonly id: number;
  readonly uuid: string;
  /** The RoT Services that it declares, and that exist. */
  readonly dependencies: readonly RotServiceName[];
}

export interface UsedService {
  readonly name: string;
  readonly compatible: string;
  readonly uuid: string;
  readonly traits: ProtocolTraits;
}

/** All that a partition's environment is told about it. */
export interface PartitionPlan {
  readonly partition: Partition;
  readonly self: Peer;
  /** Every partition, this one too. */
  readonly peers: readonly Peer[];
  readonly uses: readonly UsedService[];
}

/** Ends the partition. `reason` is a clause about it, such as "it replied twice". */
export type Panic = (reason: string) => never;

/** A doorbell is a software interrupt, which the platform carries to any environment. */
export function doorbellLine(partitionName: string): string {
  return `doorbell:${partitionName}`;
}
