import { crc32 } from 'node:zlib';
import { guidToBytes } from '../../common/uuid.js';
import type { Geometry } from '../blocks.js';
import {
  ENTRY,
  ENTRY_BYTES,
  type GptEntry,
  HEADER,
  HEADER_BYTES,
  headerCrc,
  SIGNATURE,
} from './gpt-format.js';

const MIN_ENTRY_ARRAY_BYTES = 16384;
const REVISION = 0x00010000;

/** The sectors that one copy of the table takes: a header, and an array with room for `entryCount` entries. */
export function tableSectors(sectorSize: number, entryCount: number): number {
  return 1 + Math.ceil(Math.max(MIN_ENTRY_ARRAY_BYTES, entryCount * ENTRY_BYTES) / sectorSize);
}

/** UEFI specification, section 5.2.3. */
function protectiveMbr({ blockSize, blockCount }: Geometry): Buffer {
  const sector = Buffer.alloc(blockSize);
  sector.set([0, 0x00, 0x02, 0x00, 0xee, 0xff, 0xff, 0xff], 446);
  sector.writeUInt32LE(1, 454);
  sector.writeUInt32LE(Math.min(blockCount - 1, 0xffffffff), 458);
  sector.writeUInt16LE(0xaa55, 510);
  return sector;
}

/** The first and the last sectors of a disk with these entries, which must lie between them. */
export function encodeGpt(
  geometry: Geometry,
  diskGuid: string,
  entries: readonly GptEntry[],
): { head: Buffer; tail: Buffer } {
  const { blockSize, blockCount } = geometry;
  const sectors = tableSectors(blockSize, entries.length);
  const array = Buffer.alloc((sectors - 1) * blockSize);
  entries.forEach((entry, index) => {
    const bytes = array.subarray(index * ENTRY_BYTES, (index + 1) * ENTRY_BYTES);
    bytes.set(guidToBytes(entry.type), ENTRY.type);
    bytes.set(guidToBytes(entry.guid), ENTRY.guid);
    bytes.writeBigUInt64LE(BigInt(entry.startLba), ENTRY.startLba);
    bytes.writeBigUInt64LE(BigInt(entry.endLba), ENTRY.endLba);
    bytes.writeBigUInt64LE(entry.attributes, ENTRY.attributes);
    bytes.write(entry.name, ENTRY.name, 'utf16le');
  });

  function header(ownLba: number, otherLba: number, entriesLba: number): Buffer {
    const sector = Buffer.alloc(blockSize);
    sector.write(SIGNATURE, 'latin1');
    sector.writeUInt32LE(REVISION, HEADER.revision);
    sector.writeUInt32LE(HEADER_BYTES, HEADER.size);
    sector.writeBigUInt64LE(BigInt(ownLba), HEADER.ownLba);
    sector.writeBigUInt64LE(BigInt(otherLba), HEADER.otherLba);
    sector.writeBigUInt64LE(BigInt(1 + sectors), HEADER.firstUsableLba);
    sector.writeBigUInt64LE(BigInt(blockCount - sectors - 1), HEADER.lastUsableLba);
    sector.set(guidToBytes(diskGuid), HEADER.diskGuid);
    sector.writeBigUInt64LE(BigInt(entriesLba), HEADER.entriesLba);
    sector.writeUInt32LE(array.length / ENTRY_BYTES, HEADER.entryCount);
    sector.writeUInt32LE(ENTRY_BYTES, HEADER.entrySize);
    sector.writeUInt32LE(crc32(array), HEADER.entriesCrc);
    sector.writeUInt32LE(headerCrc(sector.subarray(0, HEADER_BYTES)), HEADER.crc);
    return sector;
  }
  return {
    head: Buffer.concat([protectiveMbr(geometry), header(1, blockCount - 1, 2), array]),
    tail: Buffer.concat([array, header(blockCount - 1, 1, blockCount - sectors)]),
  };
}
