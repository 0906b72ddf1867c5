// Merges the partitions that a manifest lists with those of a disk's GPT, and finds what is wrong with them.
import { TrustwireError } from '../../../../common/error.js';
import { canonicalUuid, NIL_UUID } from '../../../../common/uuid.js';
import type { Geometry } from '../../../../media/blocks.js';
import {
  findOverlaps,
  type GptEntry,
  type LbaRange,
  READ_ONLY_ATTRIBUTE,
} from '../../../../media/gpt/gpt-format.js';
import type { Gpt } from '../../../../media/gpt/read-gpt.js';

/** A client's UUID, or one of these two. */
export const ANYONE = 'anyone';
export const NOBODY = 'nobody';

export interface ListedPartition extends Partial<LbaRange> {
  readonly name: string;
  readonly guid: string;
  readonly type?: string;
  readonly owner?: string;
  readonly attributes: bigint;
}

export interface PartitionEntry extends LbaRange {
  readonly name: string;
  readonly guid: string;
  readonly type?: string;
  readonly owner: string;
  readonly attributes: bigint;
}

export interface Finding {
  /** A clause with cause and remedy. */
  readonly text: string;
  /** The listed partition that it is about. */
  readonly partition?: string;
}

export interface Layout {
  readonly diskGuid: string;
  readonly partitions: readonly PartitionEntry[];
  /** The blocks of the MBR and the primary GPT, where the disk has them. */
  readonly header?: LbaRange;
  readonly problems: readonly Finding[];
  readonly notes: readonly Finding[];
}

export interface LayoutSources {
  readonly listed: readonly ListedPartition[];
  readonly diskGuid?: string;
  readonly geometry?: Geometry;
  /** `unread` where there is a table that cannot be seen yet. */
  readonly gpt?: Gpt | 'unread';
  readonly types?: readonly string[];
}

interface Extent extends LbaRange {
  readonly label: string;
  readonly partition?: string;
}

export const isReadOnly = ({ attributes }: { attributes: bigint }): boolean =>
  (attributes & READ_ONLY_ATTRIBUTE) !== 0n;
const span = ({ startLba, endLba }: LbaRange): string => `LBA ${startLba} to ${endLba}`;
const labelOf = ({ name, guid }: GptEntry): string =>
  `GPT partition ${guid}${name && ` (${JSON.stringify(name)})`}`;

export function ownerOf({ name }: GptEntry): string {
  return name === '' ? ANYONE : (canonicalUuid(name) ?? NOBODY);
}

export function layoutError({ text, partition }: Finding): TrustwireError {
  return new TrustwireError(
    'INVALID_MANIFEST',
    `${partition === undefined ? '' : `partitions/${partition}: `}${text}.`,
  );
}

class LayoutBuilder {
  readonly partitions = new Map<string, PartitionEntry>();
  readonly problems: Finding[] = [];
  /** Everything that takes blocks, whether or not it is served. */
  readonly extents: Extent[] = [];
  readonly #onDisk = new Map<string, PartitionEntry>();
  readonly #listedNames = new Map<string, string>();
  header: LbaRange | undefined;

  addGpt(gpt: Gpt, blockSize: number, types?: readonly string[]): void {
    const scale = gpt.sectorSize / blockSize;
    const inBlocks = ({ startLba, endLba }: LbaRange): LbaRange => ({
      startLba: Math.floor(startLba * scale),
      endLba: Math.ceil((endLba + 1) * scale) - 1,
    });
    this.header = inBlocks(gpt.primary);
    this.extents.push(
      { ...this.header, label: 'the primary GPT' },
      { ...inBlocks(gpt.backup), label: 'the backup GPT' },
    );
    for (const entry of gpt.entries) {
      const { name, guid, type, attributes } = entry;
      if (!Number.isInteger(entry.startLba * scale) || !Number.isInteger((entry.endLba + 1) * scale)) {
        const problem = `${labelOf(entry)} does not lie on the device's blocks of ${blockSize} bytes`;
        this.problems.push({ text: `${problem}; set block-size to ${gpt.sectorSize}` });
        continue;
      }
      const partition = { name, guid, type, attributes, owner: ownerOf(entry), ...inBlocks(entry) };
      this.#onDisk.set(guid, partition);
      this.extents.push({ ...inBlocks(entry), label: labelOf(entry) });
      if (!types || types.includes(type)) this.partitions.set(guid, partition);
    }
  }

  /** Returns what is wrong with the partition, if anything. */
  addListed(listed: ListedPartition, { diskGuid, geometry, gpt }: LayoutSources): string | undefined {
    const { name, guid, startLba, endLba } = listed;
    const twin = this.#listedNames.get(guid);
    if (twin !== undefined)
      return `duplicate GUID ${guid}, which partition ${JSON.stringify(twin)} has too; give each its own`;
    if (guid === diskGuid) return `duplicate GUID ${guid}, which is the disk-guid too; give each its own`;
    if (guid === NIL_UUID) return 'the nil GUID cannot name a partition; give it a GUID of its own';
    this.#listedNames.set(guid, name);

    const onDisk = this.#onDisk.get(guid);
    if (onDisk) {
      const { owner = onDisk.owner, attributes } = listed;
      this.partitions.set(guid, { ...onDisk, name, owner, attributes: attributes | onDisk.attributes });
      const agrees =
        (startLba ?? onDisk.startLba) === onDisk.startLba && (endLba ?? onDisk.endLba) === onDisk.endLba;
      return agrees
        ? undefined
        : `the GPT puts this partition at ${span(onDisk)}; correct or remove start-lba and end-lba`;
    }
    if (startLba === undefined || endLba === undefined) {
      if (gpt === 'unread') return undefined;
      return gpt
        ? `the GPT has no partition ${guid}; correct the GUID, or give start-lba and end-lba`
        : 'a partition needs both start-lba and end-lba, unless "gpt" is true';
    }
    const range = { startLba, endLba };
    if (endLba < startLba)
      return `end-lba ${endLba} is before start-lba ${startLba}; end-lba is the last block of the partition`;
    this.partitions.set(guid, { ...listed, ...range, owner: listed.owner ?? ANYONE });
    this.extents.push({ ...range, label: `partition ${JSON.stringify(name)}`, partition: name });
    if (!geometry || endLba < geometry.blockCount) return undefined;
    return `end-lba ${endLba} is out of range, as the last LBA of the device is ${geometry.blockCount - 1}; lower it, or use a larger device`;
  }
}

export function resolveLayout(sources: LayoutSources): Layout {
  const gpt = sources.gpt === 'unread' ? undefined : sources.gpt;
  const builder = new LayoutBuilder();
  const { problems } = builder;
  if (gpt) builder.addGpt(gpt, sources.geometry?.blockSize ?? gpt.sectorSize, sources.types);
  if (gpt && sources.diskGuid !== undefined && sources.diskGuid !== gpt.diskGuid) {
    problems.push({
      text: `disk-guid is ${sources.diskGuid}, but the GPT is that of disk ${gpt.diskGuid}; use the right image, or correct disk-guid`,
    });
  }
  for (const listed of sources.listed) {
    const text = builder.addListed(listed, sources);
    if (text) problems.push({ text, partition: listed.name });
  }
  for (const [first, second] of findOverlaps(builder.extents)) {
    problems.push({
      text: `${second.label} (${span(second)}) overlaps ${first.label} (${span(first)}); move or shrink one of them`,
      partition: second.partition ?? first.partition,
    });
  }
  const partitions = [...builder.partitions.values()];
  const notes = partitions
    .filter(({ owner }) => owner === NOBODY)
    .map(({ guid, name }) => ({
      text: `partition ${JSON.stringify(name)} has no owner, as its GPT name is not a UUID, so nobody can open it; list GUID ${guid} under "partitions" with an owner`,
    }));
  return {
    diskGuid: sources.diskGuid ?? gpt?.diskGuid ?? NIL_UUID,
    partitions,
    header: builder.header,
    problems,
    notes,
  };
}
