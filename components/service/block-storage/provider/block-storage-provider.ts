import { MIN_SPARE_BYTES, recycle } from '../../../../protocols/runtime/spare-buffers.js';
import type {
  BlockStorageProvider,
  PartitionDescription,
} from '../../../../protocols/service/block-storage/generated/index.js';
import { TrustwireError } from '../../../common/error.js';
import { HandleTable } from '../../../common/handle-table.js';
import { guidFromBytes, guidToBytes, NIL_UUID } from '../../../common/uuid.js';
import { checkRun, countBlocks } from '../../../media/blocks.js';
import { RangeLock } from '../../../media/range-lock.js';
import { Volume } from '../../../media/volume.js';
import type { ClientSession, ProviderFactory } from '../../../rpc/session.js';
import { readOnlyError } from '../backend/open-partition.js';
import { type BlockStore, listPartitions, type PartitionInfo } from '../block-store.js';

const MAX_HANDLES = 256;
const MAX_READ_BYTES = 16 * 1024 * 1024;

function guidOf(bytes: Uint8Array): string | undefined {
  const guid = guidFromBytes(bytes);
  return guid === NIL_UUID ? undefined : guid;
}

function describe(info: PartitionInfo): PartitionDescription {
  return {
    numBlocks: BigInt(info.blockCount),
    blockSize: info.blockSize,
    partitionGuid: guidToBytes(info.guid),
    parentGuid: guidToBytes(info.parentGuid),
    readOnly: info.readOnly ?? false,
    isVolatile: info.volatile ?? false,
    name: info.name ?? '',
  };
}

/** The byte offset of a run, whose first block must exist even where the run is empty. */
function offsetOf({ partition }: Volume, lba: bigint, count: number): number {
  checkRun(partition, Number(lba), Math.max(count, 1));
  return Number(lba) * partition.blockSize;
}

/** The offset and length of the bytes of one block, cut off at its end. */
function partOfBlock(volume: Volume, lba: bigint, offset: number, length: number): [number, number] {
  const { blockSize } = volume.partition;
  const start = offsetOf(volume, lba, 1);
  if (offset >= blockSize) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `Offset ${offset} lies outside a block of ${blockSize} bytes.`,
    );
  }
  return [start + offset, Math.min(length, blockSize - offset)];
}

function createProvider(
  store: BlockStore,
  lockOf: (guid: string) => RangeLock,
  session: ClientSession,
): BlockStorageProvider {
  const volumes = new HandleTable<Volume>(MAX_HANDLES, 'open partitions');
  session.onClose(async () => void (await Promise.all(volumes.takeAll().map((volume) => volume.close()))));

  function readable(handle: bigint): Volume {
    const volume = volumes.get(Number(handle));
    if (volume) return volume;
    throw new TrustwireError(
      'INVALID_HANDLE',
      `Handle ${handle} is not open on this connection; open the partition again.`,
    );
  }
  function writable(handle: bigint): Volume {
    const volume = readable(handle);
    if (volume.partition.readOnly) throw readOnlyError(volume.partition);
    return volume;
  }
  const describePartition = async ({
    partitionGuid,
  }: {
    partitionGuid: Uint8Array;
  }): Promise<PartitionDescription> => describe(await store.info(guidOf(partitionGuid)));

  return {
    getPartitionInfo: describePartition,
    describePartition,
    async listPartitions() {
      return { partitions: (await listPartitions(store, session.client)).map(describe) };
    },
    async open({ partitionGuid }) {
      const partition = await store.open(session.client, guidOf(partitionGuid));
      try {
        return { handle: BigInt(volumes.add(new Volume(partition, lockOf(partition.guid)))) };
      } catch (error) {
        await partition.close();
        throw error;
      }
    },
    close({ handle }) {
      const volume = readable(handle);
      volumes.take(Number(handle));
      return volume.close();
    },
    async read({ handle, lba, offset, length }) {
      const volume = readable(handle);
      return { data: await volume.read(...partOfBlock(volume, lba, offset, length)) };
    },
    async write({ handle, lba, offset, data }) {
      const volume = writable(handle);
      const [start, length] = partOfBlock(volume, lba, offset, data.length);
      await volume.write(start, data.subarray(0, length));
      return { written: BigInt(length) };
    },
    erase({ handle, lba, count }) {
      const volume = writable(handle);
      const start = offsetOf(volume, lba, 1);
      return volume.erase(start, Math.min(count * volume.partition.blockSize, volume.size - start));
    },
    async readBlocks({ handle, lba, count }) {
      const volume = readable(handle);
      const start = offsetOf(volume, lba, count);
      const length = count * volume.partition.blockSize;
      if (length > MAX_READ_BYTES) {
        throw new TrustwireError(
          'INVALID_ARGUMENT',
          `${count} blocks pass the limit of 16 MiB for one call; read fewer at a time.`,
        );
      }
      const data = await volume.read(start, length);
      // By then the reply has been encoded.
      if (length >= MIN_SPARE_BYTES) setImmediate(recycle, data);
      return { data };
    },
    async writeBlocks({ handle, lba, data }) {
      const volume = writable(handle);
      await volume.write(offsetOf(volume, lba, countBlocks(volume.partition, data)), data);
      return { written: BigInt(data.length) };
    },
    flush: ({ handle }) => readable(handle).flush(),
  };
}

/** All handles of a partition share one lock, so that writes to parts of one block never undo each other. */
export function blockStorageProviders(store: BlockStore): ProviderFactory<BlockStorageProvider> {
  const locks = new Map<string, RangeLock>();
  function lockOf(guid: string): RangeLock {
    const lock = locks.get(guid) ?? new RangeLock();
    locks.set(guid, lock);
    return lock;
  }
  return (session) => createProvider(store, lockOf, session);
}
