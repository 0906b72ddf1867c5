// The model of a Secure Partition that the manifest tool and the partition manager share.

export type PartitionModel = 'IPC' | 'SFN';

export interface RotService {
  readonly name: string;
  readonly sid: number;
  readonly version: number;
  readonly versionPolicy: 'STRICT' | 'RELAXED';
  readonly nonSecureClients: boolean;
  /** False for a stateless service. Always true in FF-M 1.0. */
  readonly connectionBased: boolean;
  /** The stateless handle index, from 1, that the manifest asks for. `linkPartitions` gives the handle. */
  readonly statelessIndex?: number;
  readonly mmIovec: boolean;
  /** One bit. In an SFN partition only the partition manager sees it. */
  readonly signal: number;
}

export interface PartitionIrq {
  /** An interrupt line, by number or by the platform's name for it. */
  readonly source: number | string;
  /** `name` in FF-M 1.1, `signal` in FF-M 1.0. */
  readonly name: string;
  /** What the partition's code calls the signal: `NAME_SIGNAL` in FF-M 1.1, `signal` in FF-M 1.0. */
  readonly signalName: string;
  /** One bit, as an unsigned number. */
  readonly signal: number;
  readonly handling: 'FLIH' | 'SLIH';
}

/** A number, or the name of a C macro that gives it. */
export type Quantity = number | string;

export interface MmioRegion {
  /** A region has a name, or else a base and a size. */
  readonly name?: string;
  readonly base?: Quantity;
  readonly size?: Quantity;
  readonly permission: 'READ-ONLY' | 'READ-WRITE';
}

export interface Partition {
  /** Where the manifest came from, for messages. */
  readonly source: string;
  readonly frameworkVersion: '1.0' | '1.1';
  readonly name: string;
  readonly type: 'PSA-ROT' | 'APPLICATION-ROT';
  readonly priority: 'HIGH' | 'NORMAL' | 'LOW';
  readonly model: PartitionModel;
  /** `entry_point` in the IPC model; `entry_init`, if there is one, in the SFN model. */
  readonly entry?: string;
  readonly stackSize?: Quantity;
  readonly heapSize?: Quantity;
  /** TF-M: the partition passes on calls for non-secure clients. */
  readonly nsAgent: boolean;
  readonly services: readonly RotService[];
  readonly irqs: readonly PartitionIrq[];
  readonly mmioRegions: readonly MmioRegion[];
  /** Names of the services that the partition may call. */
  readonly dependencies: readonly string[];
  /** TF-M: services that it may call, and that may be absent. */
  readonly weakDependencies: readonly string[];
}
