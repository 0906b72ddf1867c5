import { crc32 } from 'node:zlib';
import { asBuffer } from '../../common/bytes.js';
import { TrustwireError } from '../../common/error.js';
import { guidFromBytes } from '../../common/uuid.js';
import { isFilledWith } from '../blocks.js';
import {
  type ByteSource,
  ENTRY,
  ENTRY_BYTES,
  findOverlaps,
  findSectorSize,
  type GptEntry,
  HEADER,
  HEADER_BYTES,
  headerCrc,
  lastLba,
  type LbaRange,
  SIGNATURE,
} from './gpt-format.js';

const MAX_ENTRY_ARRAY_BYTES = 16 * 1024 * 1024;

export interface Gpt {
  readonly sectorSize: number;
  readonly diskGuid: string;
  readonly usable: LbaRange;
  /** The sectors that each copy of the table takes; the first includes the protective MBR. */
  readonly primary: LbaRange;
  readonly backup: LbaRange;
  /** The used entries, each with its place in the array, counted from 1. */
  readonly entries: readonly (GptEntry & { readonly number: number })[];
  /** Sentences on damage that the other copy made up for. */
  readonly warnings: readonly string[];
}

type Side = 'primary' | 'backup';

/** One copy of the table. Its entry array is there unless `damage`, a clause, says why not. */
interface Copy {
  readonly header?: Buffer;
  readonly array?: Buffer;
  readonly damage?: string;
}

const lbaAt = (bytes: Buffer, offset: number): number => Number(bytes.readBigUInt64LE(offset));

async function readCopy(disk: ByteSource, sectorSize: number, side: Side, lba: number): Promise<Copy> {
  const place = `the ${side} GPT header at offset ${lba * sectorSize}`;
  const pastEnd = `is cut off by the end of the disk at offset ${disk.size}`;
  if (lba > lastLba(disk, sectorSize)) return { damage: `${place} ${pastEnd}` };
  const sector = asBuffer(await disk.read(lba * sectorSize, sectorSize));
  if (sector.toString('latin1', 0, SIGNATURE.length) !== SIGNATURE)
    return { damage: `${place} has no signature` };
  const size = sector.readUInt32LE(HEADER.size);
  if (size < HEADER_BYTES || size > sectorSize) return { damage: `${place} gives its size as ${size} bytes` };
  const header = sector.subarray(0, size);
  if (headerCrc(header) !== header.readUInt32LE(HEADER.crc)) return { damage: `${place} fails its CRC` };
  if (lbaAt(header, HEADER.ownLba) !== lba)
    return { damage: `${place} belongs at LBA ${lbaAt(header, HEADER.ownLba)}` };

  const entrySize = header.readUInt32LE(HEADER.entrySize);
  if (entrySize < ENTRY_BYTES || entrySize % 8 !== 0)
    return { damage: `${place} gives entries ${entrySize} bytes each` };
  const length = entrySize * header.readUInt32LE(HEADER.entryCount);
  const offset = lbaAt(header, HEADER.entriesLba) * sectorSize;
  const arrayPlace = `the ${side} GPT entry array at offset ${offset}`;
  if (length > MAX_ENTRY_ARRAY_BYTES)
    return { header, damage: `${arrayPlace} is larger than the limit of 16 MiB` };
  if (offset + length > disk.size) return { header, damage: `${arrayPlace} ${pastEnd}` };
  const array = asBuffer(await disk.read(offset, length));
  if (crc32(array) !== header.readUInt32LE(HEADER.entriesCrc))
    return { header, damage: `${arrayPlace} fails its CRC` };
  return { header, array };
}

function parseEntries(array: Buffer, entrySize: number): Gpt['entries'] {
  const entries = [];
  for (let offset = 0; offset < array.length; offset += entrySize) {
    if (isFilledWith(0, array, offset + ENTRY.type, offset + ENTRY.guid)) continue;
    const entry = array.subarray(offset, offset + ENTRY_BYTES);
    entries.push({
      number: offset / entrySize + 1,
      type: guidFromBytes(entry.subarray(ENTRY.type)),
      guid: guidFromBytes(entry.subarray(ENTRY.guid)),
      startLba: lbaAt(entry, ENTRY.startLba),
      endLba: lbaAt(entry, ENTRY.endLba),
      attributes: entry.readBigUInt64LE(ENTRY.attributes),
      name: entry.toString('utf16le', ENTRY.name).split('\0')[0],
    });
  }
  return entries;
}

/** A clause on the first entry that cannot be right, whatever the CRCs say. */
function findFault(
  { entries, usable, primary, sectorSize }: Gpt,
  disk: ByteSource,
  offsetOf: (number: number) => number,
): string | undefined {
  const describe = ({ number, startLba, endLba }: Gpt['entries'][number]): string =>
    `GPT entry ${number} at offset ${offsetOf(number)} (LBA ${startLba} to ${endLba})`;
  const truncated = `passes the end of the disk at offset ${disk.size}, so the image is truncated`;
  const numbers = new Map<string, number>();
  for (const entry of entries) {
    if (entry.endLba < entry.startLba) return `${describe(entry)} ends before it starts`;
    if (entry.startLba < usable.startLba || entry.endLba > usable.endLba) {
      return `${describe(entry)} leaves the usable LBAs ${usable.startLba} to ${usable.endLba}`;
    }
    if (entry.startLba <= primary.endLba) return `${describe(entry)} overlaps the table itself`;
    if (entry.endLba > lastLba(disk, sectorSize)) return `${describe(entry)} ${truncated}`;
    if (numbers.has(entry.guid))
      return `${describe(entry)} has the same GUID as entry ${numbers.get(entry.guid)}`;
    numbers.set(entry.guid, entry.number);
  }
  if (usable.endLba > lastLba(disk, sectorSize))
    return `the GPT header's last usable LBA, ${usable.endLba}, ${truncated}`;
  const overlap = findOverlaps(entries).at(0);
  return overlap && `${describe(overlap[1])} overlaps ${describe(overlap[0])}`;
}

/** Reads the primary table, or the backup where that is the sound one. `source` names the disk in messages. */
export async function readGpt(disk: ByteSource, source: string): Promise<Gpt> {
  const sectorSize = await findSectorSize(disk);
  if (sectorSize === undefined) {
    const problem = `${source} has no GPT header at offset 512 or 4096, nor a backup in its last sector`;
    throw new TrustwireError(
      'DATA_INVALID',
      `${problem}; make a table with "trustwire disk create" or sgdisk.`,
    );
  }
  const primary = await readCopy(disk, sectorSize, 'primary', 1);
  const backupLba = primary.header ? lbaAt(primary.header, HEADER.otherLba) : lastLba(disk, sectorSize);
  const backup = await readCopy(disk, sectorSize, 'backup', backupLba);
  const { header, array } = primary.array ? primary : backup;
  if (!header || !array) {
    throw new TrustwireError(
      'DATA_CORRUPT',
      `In ${source}, ${primary.damage}, and ${backup.damage}; restore the image.`,
    );
  }

  const damage =
    primary.damage ??
    backup.damage ??
    (backup.array?.equals(array) ? undefined : 'the two GPT entry arrays differ');
  const entrySize = header.readUInt32LE(HEADER.entrySize);
  const entriesLba = lbaAt(header, HEADER.entriesLba);
  const arraySectors = Math.ceil(array.length / sectorSize);
  const gpt: Gpt = {
    sectorSize,
    diskGuid: guidFromBytes(header.subarray(HEADER.diskGuid)),
    usable: { startLba: lbaAt(header, HEADER.firstUsableLba), endLba: lbaAt(header, HEADER.lastUsableLba) },
    primary: { startLba: 0, endLba: (primary.array ? entriesLba : 2) + arraySectors - 1 },
    backup: { startLba: backupLba - arraySectors, endLba: backupLba },
    entries: parseEntries(array, entrySize),
    warnings: damage
      ? [
          `In ${source}, ${damage}, so the ${primary.array ? 'primary' : 'backup'} table is used; repair it with gdisk.`,
        ]
      : [],
  };
  const fault = findFault(gpt, disk, (number) => entriesLba * sectorSize + (number - 1) * entrySize);
  if (fault) throw new TrustwireError('DATA_CORRUPT', `In ${source}, ${fault}; restore or repair the image.`);
  return gpt;
}
