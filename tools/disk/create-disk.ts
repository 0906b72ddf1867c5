import { randomUUID } from 'node:crypto';
import { TrustwireError } from '../../components/common/error.js';
import { DEFAULT_BLOCK_SIZE, type Geometry } from '../../components/media/blocks.js';
import { type GptEntry, SECTOR_SIZES } from '../../components/media/gpt/gpt-format.js';
import { encodeGpt, tableSectors } from '../../components/media/gpt/write-gpt.js';
import { imageGeometryOf } from '../../components/service/block-storage/backend/device-properties.js';
import {
  type BlockDevConfig,
  listedPartitions,
} from '../../components/service/block-storage/backend/partitioned/block-dev-schema.js';
import {
  ANYONE,
  layoutError,
  resolveLayout,
} from '../../components/service/block-storage/backend/partitioned/layout.js';
import { OPERATOR } from '../../components/service/block-storage/backend/partitioned/partitioned-store.js';
import { UsageError } from '../cli/kit/usage.js';
import { buildImage } from './new-image.js';
import {
  chooseNode,
  ENCRYPTED,
  FILE,
  imageUnder,
  loadForDiskWork,
  nodesOfType,
  PARTITIONED,
  stackFrom,
} from './stack.js';

/** The type that Trusted Services gives its secure storage partitions. */
const SECURE_STORAGE_TYPE = 'a495f487-892c-4d9d-b5dc-679a10985aed';
const ALIGNMENT_BYTES = 1024 * 1024;

export interface CreateOptions {
  readonly device?: string;
  readonly size?: number;
  readonly blockSize?: number;
  /** Move all partitions up by 1 MiB, and let the image grow to fit them. */
  readonly shift?: boolean;
  readonly force?: boolean;
}

export interface CreatedDisk extends Geometry {
  readonly image: string;
  readonly diskGuid: string;
  readonly partitionCount: number;
  readonly notes: string[];
}

function entriesOf(config: BlockDevConfig, shift: number): GptEntry[] {
  const listed = listedPartitions(config);
  const vague = listed.find(({ startLba, endLba }) => startLba === undefined || endLba === undefined);
  if (vague)
    throw layoutError({
      partition: vague.name,
      text: 'to be created, a partition needs start-lba and end-lba',
    });
  const { partitions, problems } = resolveLayout({ listed, diskGuid: config['disk-guid'] });
  if (problems.length > 0) throw layoutError(problems[0]);
  return partitions.map(({ guid, type, owner, attributes, startLba, endLba }) => ({
    guid,
    type: type ?? config['type-guids']?.[0] ?? SECURE_STORAGE_TYPE,
    name: owner === ANYONE ? '' : owner,
    attributes,
    startLba: startLba + shift,
    endLba: endLba + shift,
  }));
}

/** The given size, or else the least whole number of MiB with room for the partitions and both tables. */
function fit(entries: readonly GptEntry[], blockSize: number, given: number | undefined): Geometry {
  const sectors = tableSectors(blockSize, entries.length);
  const needed = entries.reduce((end, { endLba }) => Math.max(end, endLba + 1), sectors + 2) + sectors;
  const alignment = ALIGNMENT_BYTES / blockSize;
  const blockCount = given ?? Math.ceil(needed / alignment) * alignment;
  const early = entries.find(({ startLba }) => startLba <= sectors);
  if (early) {
    const problem = `Partition ${early.guid} starts at LBA ${early.startLba}, but the GPT takes LBA 0 to ${sectors}`;
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `${problem}; move it, or pass --shift to move all partitions up by 1 MiB.`,
    );
  }
  if (blockCount < needed) {
    const problem = `The partitions and the backup GPT need ${needed} blocks, but the disk has ${blockCount}`;
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `${problem}; raise num-blocks or --size, or shrink the last partition.`,
    );
  }
  return { blockSize, blockCount };
}

/** Writes a plain GPT image with the partitions that a manifest lists, all erased. */
export async function createDisk(
  file: string,
  output: string | undefined,
  options: CreateOptions,
): Promise<CreatedDisk> {
  const manifest = await loadForDiskWork(file);
  const node = chooseNode(nodesOfType(manifest, PARTITIONED), `${PARTITIONED} node`, options.device);
  const config = node.config as BlockDevConfig;
  const below = stackFrom(manifest, node).slice(1);
  const isOnFile = below.at(0)?.component.compatible === FILE;
  const image = output ?? (isOnFile ? imageUnder(manifest, node) : undefined);
  if (image === undefined)
    throw new UsageError(`Name the image to create: ${node.path} does not lie directly on a file.`);

  const device = imageGeometryOf(below.at(-1)?.config ?? {});
  const blockSize = options.blockSize ?? device.blockSize ?? DEFAULT_BLOCK_SIZE;
  if (!SECTOR_SIZES.includes(blockSize)) {
    throw new TrustwireError(
      'NOT_SUPPORTED',
      `A GPT needs blocks of 512 or 4096 bytes, not ${blockSize}; change block-size.`,
    );
  }
  if (options.size !== undefined && options.size % blockSize !== 0)
    throw new UsageError(`--size must be a multiple of ${blockSize} bytes.`);
  const shift = options.shift ? ALIGNMENT_BYTES / blockSize : 0;
  const entries = entriesOf(config, shift);
  const fillsDevice = shift === 0 && config.partition === undefined;
  const geometry = fit(
    entries,
    blockSize,
    options.size === undefined ? (fillsDevice ? device.blockCount : undefined) : options.size / blockSize,
  );

  const diskGuid = config['disk-guid'] ?? randomUUID();
  const { head, tail } = encodeGpt(geometry, diskGuid, entries);
  await buildImage(image, geometry, options, async (store) => {
    const disk = await store.open(OPERATOR);
    await disk.write(0, head);
    await disk.write(geometry.blockCount - tail.length / blockSize, tail);
  });

  const notes = [];
  if (shift > 0)
    notes.push(
      `Partitions moved up by ${shift} blocks: set "gpt": true, remove start-lba and end-lba, and make any num-blocks ${geometry.blockCount}.`,
    );
  const cipher = below.find((layer) => layer.component.compatible === ENCRYPTED);
  if (cipher)
    notes.push(
      `The image is not encrypted: load it with "trustwire disk import ${file} device ${image} --device ${cipher.name}".`,
    );
  return { image, diskGuid, ...geometry, partitionCount: entries.length, notes };
}
