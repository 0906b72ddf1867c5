import { runAll } from '../../../common/cleanups.js';
import { TrustwireError } from '../../../common/error.js';
import { canonicalUuid } from '../../../common/uuid.js';
import { Volume } from '../../../media/volume.js';
import { type BlockStore, listPartitions, type PartitionInfo } from '../block-store.js';
import { findPartition } from '../find-partition.js';

export interface Export {
  readonly volume: Volume;
  readonly readOnly: boolean;
}

export interface ExportRules {
  readonly client: string;
  /** Names or GUIDs; by default all that the client may open. */
  readonly partitions?: readonly string[];
  readonly readOnly: boolean;
}

/** The partitions of one listener. Connections share each volume, so that a flush on one covers them all. */
export class Exports {
  readonly #volumes = new Map<string, Promise<Volume>>();

  constructor(
    private readonly store: BlockStore,
    private readonly rules: ExportRules,
  ) {}

  async list(): Promise<PartitionInfo[]> {
    const permitted = await listPartitions(this.store, this.rules.client);
    return this.rules.partitions?.map((wanted) => findPartition(permitted, wanted)) ?? permitted;
  }

  /** The empty name stands for the only export. */
  async open(name: string): Promise<Export> {
    const guid = await this.#guidOf(name);
    let opening = this.#volumes.get(guid);
    if (!opening) {
      opening = this.store.open(this.rules.client, guid).then((partition) => new Volume(partition));
      this.#volumes.set(guid, opening);
      opening.catch(() => this.#volumes.delete(guid));
    }
    const volume = await opening;
    return { volume, readOnly: this.rules.readOnly || volume.partition.readOnly === true };
  }

  close(): Promise<void> {
    return runAll([...this.#volumes.values()].map((opening) => async () => (await opening).close()));
  }

  async #guidOf(name: string): Promise<string> {
    // The store itself refuses another client's partition, and says why.
    const guid = canonicalUuid(name);
    if (guid && !this.rules.partitions) return guid;
    const exported = await this.list();
    if (name !== '') return findPartition(exported, name).guid;
    if (exported.length === 1) return exported[0].guid;
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `There are ${exported.length} exports; name one of those that "nbdinfo --list" shows.`,
    );
  }
}
