import { defineKind } from '../../config/kind.js';

/** What every byte of an erased block reads as. */
export const ERASED = 0xff;

export interface PartitionInfo {
  readonly guid: string;
  readonly parentGuid: string;
  readonly blockSize: number;
  readonly blockCount: number;
  readonly name?: string;
  readonly readOnly?: boolean;
  /** Whether it is blank at each start by its nature, as memory is. */
  readonly volatile?: boolean;
}

/**
 * An open partition, addressed from LBA 0 in runs of whole blocks. Calls that overlap take effect in the
 * order made. A run that leaves the partition is INVALID_ARGUMENT.
 */
export interface Partition extends PartitionInfo {
  /** Erased and never-written blocks read as 0xFF. The caller owns the result. */
  read(lba: number, count: number): Promise<Uint8Array>;
  /** `blocks` must not change until the promise settles, and is not kept after that. */
  write(lba: number, blocks: Uint8Array): Promise<void>;
  /** Changes bytes within one block, where that can be done in one step that no other handle comes between. */
  patch?(lba: number, offset: number, bytes: Uint8Array): Promise<void>;
  erase(lba: number, count: number): Promise<void>;
  /** Makes every write and erase that has resolved durable. */
  flush(): Promise<void>;
  /** Flushes too. */
  close(): Promise<void>;
}

/** A device, a layer over another store, or a client of the block storage service. */
export interface BlockStore {
  /** With no `guid`: the whole store, where it is not partitioned. */
  info(guid?: string): Promise<PartitionInfo>;
  open(client: string, guid?: string): Promise<Partition>;
  /** The partitions that `client` may open. A store without this method is one partition. */
  list?(client: string): Promise<PartitionInfo[]>;
  /** @internal The start of the name of files that belong with this store's image, where it has one. */
  readonly sideFileStem?: string;
}

export const BLOCK_STORE = defineKind<BlockStore>('block-store');

export async function listPartitions(store: BlockStore, client: string): Promise<PartitionInfo[]> {
  return store.list ? store.list(client) : [await store.info()];
}

/** The description alone, without the methods of an open partition. */
export function infoOf(info: PartitionInfo): PartitionInfo {
  const { guid, parentGuid, blockSize, blockCount, name, readOnly, volatile } = info;
  return { guid, parentGuid, blockSize, blockCount, name, readOnly, volatile };
}

/** @internal The side-file stem for a layer over `store`, or over one partition of it. */
export function stemBelow(
  { sideFileStem }: Pick<BlockStore, 'sideFileStem'>,
  partition?: string,
): string | undefined {
  return sideFileStem && partition ? `${sideFileStem}.${partition}` : sideFileStem;
}

/** @internal The stem above a layer that has side files of its own at `stem`. */
export function innerStem(stem: string | undefined): string | undefined {
  return stem && `${stem}.inner`;
}
