import { constants } from 'node:fs';
import { open } from 'node:fs/promises';
import { fileError } from '../../components/common/error.js';
import type { LbaRange } from '../../components/media/gpt/gpt-format.js';
import { type Gpt, readGpt } from '../../components/media/gpt/read-gpt.js';
import { fileSource } from '../../components/media/image/image-geometry.js';
import { isReadOnly, ownerOf } from '../../components/service/block-storage/backend/partitioned/layout.js';
import { formatTable } from '../cli/kit/output.js';
import { formatSize } from './size-text.js';

const PICTURE_WIDTH = 32;

export interface Inspection {
  readonly json: object;
  readonly text: string;
  readonly warnings: readonly string[];
}

/** Where a range lies on the disk. Even the smallest gets one mark. */
function picture({ startLba, endLba }: LbaRange, blockCount: number): string {
  const [first, last] = [startLba, endLba].map((lba) => Math.floor((lba * PICTURE_WIDTH) / blockCount));
  return `[${`${'.'.repeat(first)}${'#'.repeat(last - first + 1)}`.padEnd(PICTURE_WIDTH, '.')}]`;
}

function report(
  { sectorSize: blockSize, diskGuid, usable, entries, warnings }: Gpt,
  size: number,
): Inspection {
  const blockCount = Math.floor(size / blockSize);
  const partitions = entries.map((entry) => ({
    ...entry,
    attributes: `0x${entry.attributes.toString(16)}`,
    readOnly: isReadOnly(entry),
    owner: ownerOf(entry),
    size: (entry.endLba - entry.startLba + 1) * blockSize,
  }));
  const rows = partitions.map((partition) => [
    partition.number,
    picture(partition, blockCount),
    partition.startLba,
    partition.endLba,
    formatSize(partition.size),
    partition.guid,
    `${partition.owner}${partition.readOnly ? ', read-only' : ''}`,
    partition.name === partition.owner ? '' : partition.name,
  ]);
  const free =
    (usable.endLba - usable.startLba + 1) * blockSize -
    partitions.reduce((sum, partition) => sum + partition.size, 0);
  const summary = `Disk ${diskGuid}: ${formatSize(size)} in ${blockCount} blocks of ${blockSize} bytes, ${formatSize(free)} free`;
  return {
    json: {
      blockSize,
      blockCount,
      diskGuid,
      firstUsableLba: usable.startLba,
      lastUsableLba: usable.endLba,
      partitions,
      warnings,
    },
    text: `${summary}\n\n${formatTable([['#', 'LAYOUT', 'START', 'END', 'SIZE', 'GUID', 'OWNER', 'NAME'], ...rows])}`,
    warnings,
  };
}

/** Reads the image's bytes as they are, with no lock and no change. */
export async function inspectDisk(image: string): Promise<Inspection> {
  try {
    await using handle = await open(image, constants.O_RDONLY | constants.O_NONBLOCK);
    const disk = await fileSource(handle, image);
    return report(await readGpt(disk, image), disk.size);
  } catch (error) {
    throw fileError(`read ${image}`, error);
  }
}
