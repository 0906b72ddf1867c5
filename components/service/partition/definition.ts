// What the author of a partition writes against.
import type { Protocol } from '../../../protocols/runtime/protocol.js';
import type { Awaitable } from '../../common/awaitable.js';
import type { Logger } from '../../common/logger.js';
import type { PSA_STATUS } from '../../common/status.js';
import type { Scheduler } from '../../platform/scheduler.js';
import type { Attestation } from '../attestation/client/attestation.js';
import type { BlockStorage } from '../block-storage/client/block-storage.js';
import type { Crypto } from '../crypto/client/crypto.js';
import type { FirmwareUpdate } from '../firmware-update/client/firmware-update.js';
import type { SecureStorage } from '../secure-storage/client/secure-storage.js';
import type { Partitions } from './client/partitions.js';

/** A 32-bit status, or the name of a PSA error. */
export type PartitionStatus = number | keyof typeof PSA_STATUS;

/** A psa_msg_t with the functions that take its handle. To misuse one is to panic. */
export interface PartitionMessage<Rhandle = unknown> {
  readonly kind: 'connect' | 'request' | 'disconnect';
  /** The client's number for a request; -1 for a connection and -2 for a disconnection. */
  readonly type: number;
  /** The caller's UUID. */
  readonly client: string;
  /** Positive for a partition, and negative for a non-secure client. */
  readonly clientId: number;
  /** What `setRhandle` last gave this connection. */
  readonly rhandle: Rhandle | undefined;
  /** Always four. */
  readonly inputSizes: readonly number[];
  /** Always four. */
  readonly outputSizes: readonly number[];
  /** A copy of the next `length` bytes of an input vector, or of as many as are left. */
  read(index: number, length?: number): Buffer;
  /** Gives the number of bytes skipped. */
  skip(index: number, length: number): number;
  /** Appends to an output vector. Text goes as UTF-8. */
  write(index: number, data: Uint8Array | string): void;
  setRhandle(rhandle: Rhandle): void;
  /** IPC model only. By default the status is 0. */
  reply(status?: PartitionStatus): void;
}

/** Each of these works only if the partition's node `uses` that service. */
export interface UsedServices {
  readonly crypto: Crypto;
  readonly internalTrustedStorage: SecureStorage;
  readonly protectedStorage: SecureStorage;
  readonly blockStorage: BlockStorage;
  readonly attestation: Attestation;
  readonly firmwareUpdate: FirmwareUpdate;
  /** The generated client of any service, by the name of its node. */
  service<Client>(protocol: Protocol<Client>, name: string): Client;
}

/** The secure side's API, for one partition. */
export interface PartitionContext extends UsedServices {
  readonly name: string;
  /** What other partitions see as `clientId`. */
  readonly id: number;
  /** One bit each: `DOORBELL`, and those of services and interrupts under their names in C. */
  readonly signals: Readonly<Record<string, number>>;
  /** The services in the manifest's `dependencies`. */
  readonly partitions: Partitions;
  readonly scheduler: Pick<Scheduler, 'now' | 'post'>;
  /** The server's log. */
  readonly log: Logger;
  /** Resolves with the asserted signals among `mask`, once there is one. By default any. */
  wait(mask?: number): Promise<number>;
  /** Like `wait`, but at once, and so possibly 0. */
  poll(mask?: number): number;
  /** Takes the oldest message of the service whose signal this is. */
  get<Rhandle = unknown>(signal: number): PartitionMessage<Rhandle>;
  /** Rings the doorbell of a partition, given by id or name. */
  notify(partition: number | string): void;
  /** Clears this partition's doorbell. */
  clear(): void;
  enableIrq(signal: number): void;
  disableIrq(signal: number): void;
  /** Ends the handling of a second-level interrupt, and lets the next one in. */
  eoi(signal: number): void;
  /** Clears the signal that a first-level handler asserted. */
  resetSignal(signal: number): void;
  panic(reason: string): never;
}

export interface PartitionDefinition<Rhandle = unknown> {
  /** IPC model: the entry point. It never returns. */
  main?(psa: PartitionContext): Promise<unknown>;
  /** SFN model: runs before the first message. */
  init?(psa: PartitionContext): Awaitable<PartitionStatus | void>;
  /** SFN model: a function for each service, by name. The status is what it returns, or a TrustwireError that it throws. */
  readonly services?: Readonly<
    Record<
      string,
      (message: PartitionMessage<Rhandle>, psa: PartitionContext) => Awaitable<PartitionStatus | void>
    >
  >;
  /** A function for each FLIH interrupt, by name. It returns true to assert the signal. */
  readonly interrupts?: Readonly<Record<string, (psa: PartitionContext) => boolean>>;
}

/** Makes the default export of a partition's module. */
export function definePartition<Rhandle = unknown>(
  definition: PartitionDefinition<Rhandle>,
): PartitionDefinition<Rhandle> {
  return definition;
}
