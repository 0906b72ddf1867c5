import { TrustwireError } from '../../../../common/error.js';
import { canonicalUuid, NIL_UUID } from '../../../../common/uuid.js';
import { READ_ONLY_ATTRIBUTE } from '../../../../media/gpt/gpt-format.js';
import type { BlockStore, Partition, PartitionInfo } from '../../block-store.js';
import { FlushFailures } from '../flush-failures.js';
import { openPartition, unknownPartition } from '../open-partition.js';
import { ANYONE, isReadOnly, type Layout, NOBODY, type PartitionEntry } from './layout.js';

/**
 * The client of the offline disk commands, who holds the image and its keys anyway, so that neither owners nor
 * read-only attributes bind it. It is no UUID, so no caller of a service can have it.
 */
export const OPERATOR = 'operator';

/** Under this GUID, as in Trusted Services, any client can read the MBR and the primary GPT. */
const DISK_HEADER_GUID = '5cb130b7-a138-4d08-b0be-c2d4eff57870';

function mayOpen(client: string, { owner }: PartitionEntry): boolean {
  return owner === ANYONE || client === OPERATOR || owner === canonicalUuid(client);
}

export class PartitionedStore implements BlockStore {
  readonly #entries: Map<string, PartitionEntry>;
  readonly #failures = new FlushFailures();

  constructor(
    private readonly disk: Partition,
    readonly layout: Layout,
    readonly sideFileStem?: string,
  ) {
    this.#entries = new Map(layout.partitions.map((entry) => [entry.guid, entry]));
    if (layout.header && !this.#entries.has(DISK_HEADER_GUID)) {
      const header = {
        guid: DISK_HEADER_GUID,
        name: 'disk-header',
        owner: ANYONE,
        attributes: READ_ONLY_ATTRIBUTE,
      };
      this.#entries.set(DISK_HEADER_GUID, { ...header, ...layout.header });
    }
  }

  async info(guid?: string): Promise<PartitionInfo> {
    return this.#describe(this.#find(guid));
  }

  async list(client: string): Promise<PartitionInfo[]> {
    return this.layout.partitions
      .filter((entry) => mayOpen(client, entry))
      .map((entry) => this.#describe(entry));
  }

  async open(client: string, guid?: string): Promise<Partition> {
    const entry = this.#find(guid);
    if (!mayOpen(client, entry)) {
      const reason =
        entry.owner === NOBODY
          ? 'has no owner yet; assign one in the manifest'
          : `belongs to another client than ${client}`;
      throw new TrustwireError('NOT_PERMITTED', `Partition ${entry.guid} ${reason}.`);
    }
    const { disk } = this;
    const { startLba } = entry;
    const info = this.#describe(entry);
    const operations = this.#failures.watch({
      read: (lba, count) => disk.read(startLba + lba, count),
      write: (lba, blocks) => disk.write(startLba + lba, blocks),
      erase: (lba, count) => disk.erase(startLba + lba, count),
      flush: () => disk.flush(),
    });
    return openPartition(client === OPERATOR ? { ...info, readOnly: disk.readOnly } : info, operations);
  }

  #find(guid: string = NIL_UUID): PartitionEntry {
    const entry = this.#entries.get(canonicalUuid(guid) ?? guid);
    if (entry) return entry;
    if (guid !== NIL_UUID) throw unknownPartition(guid);
    throw new TrustwireError('INVALID_ARGUMENT', 'This store is partitioned; name one of its partitions.');
  }

  #describe(entry: PartitionEntry): PartitionInfo {
    return {
      guid: entry.guid,
      parentGuid: this.layout.diskGuid === NIL_UUID ? this.disk.guid : this.layout.diskGuid,
      blockSize: this.disk.blockSize,
      blockCount: entry.endLba - entry.startLba + 1,
      name: entry.name,
      readOnly: isReadOnly(entry) || this.disk.readOnly === true,
      volatile: this.disk.volatile,
    };
  }
}
