import { andThen } from '../../../common/awaitable.js';
import { canonicalUuid, NIL_UUID } from '../../../common/uuid.js';
import type { Geometry } from '../../../media/blocks.js';
import { RangeLock } from '../../../media/range-lock.js';
import type { BlockStore, Partition, PartitionInfo } from '../block-store.js';
import { FlushFailures } from './flush-failures.js';
import { type BlockOperations, openPartition, unknownPartition } from './open-partition.js';

/** The bottom of a stack. A call never overlaps an unfinished one, unless both are reads. */
export interface BlockDevice extends Geometry, BlockOperations {
  readonly readOnly?: boolean;
  readonly volatile?: boolean;
}

export function inOrder(device: BlockDevice, lock = new RangeLock()): BlockOperations {
  return {
    read: (lba, count) => lock.read(lba, count, () => device.read(lba, count)),
    write: (lba, blocks) =>
      lock.write(lba, blocks.length / device.blockSize, () => device.write(lba, blocks)),
    erase: (lba, count) => lock.write(lba, count, () => device.erase(lba, count)),
    flush: () => andThen(lock.idle(), () => device.flush()),
  };
}

/** Makes a store of a device: one partition, open to all, with ranges checked and calls put in order. */
export class DeviceStore implements BlockStore {
  readonly #info: PartitionInfo;
  readonly #operations: BlockOperations;
  readonly #failures = new FlushFailures();

  constructor(device: BlockDevice, guid: string = NIL_UUID) {
    const { blockSize, blockCount, readOnly, volatile } = device;
    this.#info = {
      guid: canonicalUuid(guid) ?? guid,
      parentGuid: NIL_UUID,
      name: 'device',
      blockSize,
      blockCount,
      readOnly,
      volatile,
    };
    this.#operations = inOrder(device);
  }

  async info(guid?: string): Promise<PartitionInfo> {
    if (guid !== undefined && guid !== NIL_UUID && canonicalUuid(guid) !== this.#info.guid)
      throw unknownPartition(guid);
    return this.#info;
  }

  async open(_client: string, guid?: string): Promise<Partition> {
    return openPartition(await this.info(guid), this.#failures.watch(this.#operations));
  }
}
