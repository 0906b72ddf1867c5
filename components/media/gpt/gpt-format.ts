// The GUID Partition Table, as in the UEFI specification, section 5.3.
import { crc32 } from 'node:zlib';
import { asBuffer } from '../../common/bytes.js';

export const SIGNATURE = 'EFI PART';
export const SECTOR_SIZES = [512, 4096];
export const HEADER_BYTES = 92;
export const ENTRY_BYTES = 128;
/** Attribute bit 60. */
export const READ_ONLY_ATTRIBUTE = 1n << 60n;

export const HEADER = {
  revision: 8,
  size: 12,
  crc: 16,
  ownLba: 24,
  otherLba: 32,
  firstUsableLba: 40,
  lastUsableLba: 48,
  diskGuid: 56,
  entriesLba: 72,
  entryCount: 80,
  entrySize: 84,
  entriesCrc: 88,
} as const;

export const ENTRY = { type: 0, guid: 16, startLba: 32, endLba: 40, attributes: 48, name: 56 } as const;

export interface ByteSource {
  readonly size: number;
  read(offset: number, length: number): Promise<Uint8Array>;
}

/** Both ends are inside the range. */
export interface LbaRange {
  readonly startLba: number;
  readonly endLba: number;
}

export interface GptEntry extends LbaRange {
  readonly guid: string;
  readonly type: string;
  readonly name: string;
  readonly attributes: bigint;
}

export function headerCrc(header: Uint8Array): number {
  return crc32(Buffer.from(header).fill(0, HEADER.crc, HEADER.crc + 4));
}

async function hasSignature(disk: ByteSource, offset: number): Promise<boolean> {
  if (offset <= 0 || offset + SIGNATURE.length > disk.size) return false;
  return asBuffer(await disk.read(offset, SIGNATURE.length)).toString('latin1') === SIGNATURE;
}

export function lastLba(disk: ByteSource, sectorSize: number): number {
  return Math.floor(disk.size / sectorSize) - 1;
}

/** The sector size at which a primary header, or else a backup header, is in its place. */
export async function findSectorSize(disk: ByteSource): Promise<number | undefined> {
  for (const size of SECTOR_SIZES) if (await hasSignature(disk, size)) return size;
  for (const size of SECTOR_SIZES) if (await hasSignature(disk, lastLba(disk, size) * size)) return size;
  return undefined;
}

/** Each range that overlaps one that starts no later, paired after that one. */
export function findOverlaps<Range extends LbaRange>(ranges: readonly Range[]): [Range, Range][] {
  const overlaps: [Range, Range][] = [];
  let furthest: Range | undefined;
  for (const range of ranges.toSorted((a, b) => a.startLba - b.startLba)) {
    if (furthest && range.startLba <= furthest.endLba) overlaps.push([furthest, range]);
    if (!furthest || range.endLba > furthest.endLba) furthest = range;
  }
  return overlaps;
}
