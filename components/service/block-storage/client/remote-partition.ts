import type { BlockStorageClient } from '../../../../protocols/service/block-storage/generated/index.js';
import { TrustwireError } from '../../../common/error.js';
import { checkRun, slices } from '../../../media/blocks.js';
import { RangeLock } from '../../../media/range-lock.js';
import { type BlockDevice, inOrder } from '../backend/device-store.js';
import { openPartition } from '../backend/open-partition.js';
import type { Partition, PartitionInfo } from '../block-store.js';
import type { RemoteHandle } from './remote-handle.js';

/** Well within the limit of a body, in every encoding. */
const MAX_CALL_BYTES = 4 * 1024 * 1024;
const MAX_ERASE_BLOCKS = 0xffffffff;

export function remotePartition(
  client: BlockStorageClient,
  info: PartitionInfo,
  remote: RemoteHandle<bigint>,
): Partition {
  const { blockSize, blockCount } = info;
  const most = Math.max(1, Math.floor(MAX_CALL_BYTES / blockSize));
  const read = async (lba: number, count: number): Promise<Uint8Array> =>
    (await remote.use((handle) => client.readBlocks({ handle, lba: BigInt(lba), count }))).data;
  async function readLong(lba: number, count: number): Promise<Uint8Array> {
    const blocks = Buffer.allocUnsafeSlow(count * blockSize);
    for (const [start, length] of slices(count, most))
      blocks.set(await read(lba + start, length), start * blockSize);
    return blocks;
  }
  const device: BlockDevice = {
    blockSize,
    blockCount,
    read: (lba, count) => (count <= most ? read(lba, count) : readLong(lba, count)),
    async write(lba, blocks) {
      for (const [start, length] of slices(blocks.length, most * blockSize)) {
        const data = blocks.subarray(start, start + length);
        await remote.change((handle) =>
          client.writeBlocks({ handle, lba: BigInt(lba + start / blockSize), data }),
        );
      }
    },
    async erase(lba, total) {
      for (const [start, count] of slices(total, MAX_ERASE_BLOCKS)) {
        await remote.change((handle) => client.erase({ handle, lba: BigInt(lba + start), count }));
      }
    },
    flush: () => remote.flush((handle) => client.flush({ handle })),
  };

  // The service keeps the order of calls as they arrive. This lock keeps it for those that are split or repeated.
  const lock = new RangeLock();
  const partition = openPartition(info, inOrder(device, lock), async () => {
    await lock.idle();
    await remote.close((handle) => client.close({ handle }));
  });
  return {
    ...partition,
    async patch(lba, offset, data) {
      checkRun(info, lba, 1);
      if (offset + data.length > blockSize) {
        throw new TrustwireError(
          'INVALID_ARGUMENT',
          `${data.length} bytes at offset ${offset} leave a block of ${blockSize} bytes.`,
        );
      }
      await lock.write(lba, 1, () =>
        remote.change((handle) => client.write({ handle, lba: BigInt(lba), offset, data })),
      );
    },
  };
}
