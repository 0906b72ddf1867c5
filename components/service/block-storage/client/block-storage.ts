import type { Caller, CallOptions } from '../../../../protocols/runtime/protocol.js';
import {
  BlockStorageClient,
  type PartitionDescription,
} from '../../../../protocols/service/block-storage/generated/index.js';
import { TrustwireError } from '../../../common/error.js';
import { canonicalUuid, guidFromBytes, guidToBytes, NIL_UUID } from '../../../common/uuid.js';
import { Volume } from '../../../media/volume.js';
import type { BlockStore, Partition, PartitionInfo } from '../block-store.js';
import { findPartition } from '../find-partition.js';
import { RemoteHandle } from './remote-handle.js';
import { remotePartition } from './remote-partition.js';

function infoFrom(description: PartitionDescription): PartitionInfo {
  return {
    guid: guidFromBytes(description.partitionGuid),
    parentGuid: guidFromBytes(description.parentGuid),
    blockSize: description.blockSize,
    blockCount: Number(description.numBlocks),
    name: description.name,
    readOnly: description.readOnly,
    volatile: description.isVolatile,
  };
}

/** The block storage service. A partition is given by GUID or by name; with neither, the whole device is meant. */
export class BlockStorage {
  readonly #client: BlockStorageClient;

  constructor(caller: Caller) {
    this.#client = new BlockStorageClient(caller);
  }

  /** The partitions that this client may open. */
  async list(options?: CallOptions): Promise<PartitionInfo[]> {
    return (await this.#client.listPartitions({}, options)).partitions.map(infoFrom);
  }

  async info(partition: string = NIL_UUID, options?: CallOptions): Promise<PartitionInfo> {
    const guid = canonicalUuid(partition);
    if (!guid) return findPartition(await this.list(options), partition);
    return infoFrom(await this.#client.describePartition({ partitionGuid: guidToBytes(guid) }, options));
  }

  /** Opens a partition for calls on runs of blocks. It stays usable when the service restarts. */
  async open(partition?: string, options?: CallOptions): Promise<Partition> {
    const info = await this.info(partition, options);
    const request = { partitionGuid: guidToBytes(info.guid) };
    const reopen = async (): Promise<bigint> => {
      const now = await this.info(info.guid);
      if (now.blockSize !== info.blockSize || now.blockCount !== info.blockCount) {
        throw new TrustwireError(
          'BAD_STATE',
          `Partition ${info.guid} changed its size when the service restarted; open it again.`,
        );
      }
      return (await this.#client.open(request)).handle;
    };
    const { handle } = await this.#client.open(request, options);
    return remotePartition(this.#client, info, new RemoteHandle(handle, reopen, `partition ${info.guid}`));
  }

  /** Opens a partition for calls on bytes, and for streams. */
  async openVolume(partition?: string, options?: CallOptions): Promise<Volume> {
    return new Volume(await this.open(partition, options));
  }
}

/** The service as a store to stack on. It always acts as the client of `caller`, whoever it is opened for. */
export function remoteBlockStore(caller: Caller): BlockStore {
  const service = new BlockStorage(caller);
  return {
    info: (guid) => service.info(guid),
    open: (_client, guid) => service.open(guid),
    list: () => service.list(),
  };
}
