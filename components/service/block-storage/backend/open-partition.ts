import type { Awaitable } from '../../../common/awaitable.js';
import { TrustwireError } from '../../../common/error.js';
import { checkRun, countBlocks } from '../../../media/blocks.js';
import type { Partition, PartitionInfo } from '../block-store.js';

/** The operations behind a handle. They are given only runs that are in range and not empty. */
export interface BlockOperations {
  read(lba: number, count: number): Awaitable<Uint8Array>;
  write(lba: number, blocks: Uint8Array): Awaitable<void>;
  erase(lba: number, count: number): Awaitable<void>;
  flush(): Awaitable<void>;
}

/** A handle that applies the rules common to all partitions: range, whole blocks, read-only, closed. */
export function openPartition(
  info: PartitionInfo,
  operations: BlockOperations,
  release: () => Awaitable<void> = () => operations.flush(),
): Partition {
  let isOpen = true;
  function check(lba: number, count: number, changes: boolean): void {
    if (!isOpen)
      throw new TrustwireError('INVALID_HANDLE', `Partition ${info.guid} was closed; open it again.`);
    if (changes && info.readOnly) throw readOnlyError(info);
    checkRun(info, lba, count);
  }
  return {
    ...info,
    async read(lba, count) {
      check(lba, count, false);
      return count === 0 ? Buffer.alloc(0) : operations.read(lba, count);
    },
    async write(lba, blocks) {
      check(lba, countBlocks(info, blocks), true);
      if (blocks.length > 0) await operations.write(lba, blocks);
    },
    async erase(lba, count) {
      check(lba, count, true);
      if (count > 0) await operations.erase(lba, count);
    },
    async flush() {
      check(0, 0, false);
      await operations.flush();
    },
    async close() {
      if (!isOpen) return;
      isOpen = false;
      await release();
    },
  };
}

export function readOnlyError({ guid }: PartitionInfo): TrustwireError {
  return new TrustwireError('NOT_PERMITTED', `Partition ${guid} is read-only.`);
}

export function unknownPartition(guid: string): TrustwireError {
  return new TrustwireError(
    'INVALID_ARGUMENT',
    `There is no partition ${guid}; "trustwire block info" lists them.`,
  );
}
