// Firmware update metadata (Arm DEN0118), versions 1 and 2. It is little-endian, and begins with a CRC-32 of the rest.
import { crc32 } from 'node:zlib';
import { guidFromBytes, guidToBytes } from '../../common/uuid.js';

export type Bank = 0 | 1;
export const BANKS: readonly Bank[] = [0, 1];

export function otherBank(bank: Bank): Bank {
  return bank === 0 ? 1 : 0;
}

/** A VALID bank holds images of which some are not yet accepted. */
export const BankState = { INVALID: 0xff, VALID: 0xfe, ACCEPTED: 0xfc } as const;
export type BankState = (typeof BankState)[keyof typeof BankState];

/** Where the images of one type lie. */
export interface ImageLocation {
  readonly type: string;
  /** The GUID of the disk. */
  readonly location: string;
  /** The GUID of the partition in each bank. */
  readonly partitions: readonly string[];
}

export interface Metadata {
  active: Bank;
  previous: Bank;
  bankStates: BankState[];
  /** By bank, then by component. */
  accepted: boolean[][];
}

const V1_HEADER_BYTES = 16;
const V2_HEADER_BYTES = 32;
const DESCRIPTOR_BYTES = 8;
const ENTRY_HEAD_BYTES = 32;
const BANK_INFO_BYTES = 24;
const ENTRY_BYTES = ENTRY_HEAD_BYTES + BANKS.length * BANK_INFO_BYTES;
/** Version 1 does not state its length, so each count of images up to this is tried. */
const MOST_V1_IMAGES = 64;

export function metadataSize(images: number): number {
  return V2_HEADER_BYTES + DESCRIPTOR_BYTES + images * ENTRY_BYTES;
}

export function encodeMetadata(metadata: Metadata, images: readonly ImageLocation[]): Buffer {
  const bytes = Buffer.alloc(metadataSize(images.length));
  bytes.writeUInt32LE(2, 4);
  bytes.writeUInt32LE(metadata.active, 8);
  bytes.writeUInt32LE(metadata.previous, 12);
  bytes.writeUInt32LE(bytes.length, 16);
  bytes.writeUInt16LE(V2_HEADER_BYTES, 20);
  bytes.set([...metadata.bankStates, BankState.INVALID, BankState.INVALID], 24);
  bytes.writeUInt8(BANKS.length, V2_HEADER_BYTES);
  bytes.writeUInt16LE(images.length, V2_HEADER_BYTES + 2);
  bytes.writeUInt16LE(ENTRY_BYTES, V2_HEADER_BYTES + 4);
  bytes.writeUInt16LE(BANK_INFO_BYTES, V2_HEADER_BYTES + 6);
  for (const [index, { type, location, partitions }] of images.entries()) {
    const entry = metadataSize(index);
    bytes.set(guidToBytes(type), entry);
    bytes.set(guidToBytes(location), entry + 16);
    for (const bank of BANKS) {
      const info = entry + ENTRY_HEAD_BYTES + bank * BANK_INFO_BYTES;
      bytes.set(guidToBytes(partitions[bank]), info);
      bytes.writeUInt32LE(Number(metadata.accepted[bank][index]), info + 16);
    }
  }
  bytes.writeUInt32LE(crc32(bytes.subarray(4)));
  return bytes;
}

interface Entries {
  readonly start: number;
  readonly count: number;
  readonly entrySize: number;
  readonly bankInfoSize: number;
}

function isIntact(bytes: Buffer, size: number): boolean {
  return size <= bytes.length && crc32(bytes.subarray(4, size)) === bytes.readUInt32LE();
}

function entriesOfV1(bytes: Buffer): Entries | undefined {
  for (let count = 1; count <= MOST_V1_IMAGES; count++) {
    if (isIntact(bytes, V1_HEADER_BYTES + count * ENTRY_BYTES)) {
      return { start: V1_HEADER_BYTES, count, entrySize: ENTRY_BYTES, bankInfoSize: BANK_INFO_BYTES };
    }
  }
  return undefined;
}

function entriesOfV2(bytes: Buffer): Entries | undefined {
  const size = bytes.readUInt32LE(16);
  const descriptor = bytes.readUInt16LE(20);
  if (size < V2_HEADER_BYTES || !isIntact(bytes, size)) return undefined;
  const start = descriptor + DESCRIPTOR_BYTES;
  // The description of the store is optional.
  if (descriptor === 0 || start > size) return { start, count: 0, entrySize: 0, bankInfoSize: 0 };
  const [count, entrySize, bankInfoSize] = [2, 4, 6].map((offset) => bytes.readUInt16LE(descriptor + offset));
  const fits =
    bytes[descriptor] === BANKS.length &&
    bankInfoSize >= BANK_INFO_BYTES &&
    entrySize >= ENTRY_HEAD_BYTES + BANKS.length * bankInfoSize &&
    start + count * entrySize <= size;
  return fits ? { start, count, entrySize, bankInfoSize } : undefined;
}

/** Undefined when the copy is damaged. `types` gives the components; `size` is where the metadata ends. */
export function decodeMetadata(
  bytes: Buffer,
  types: readonly string[],
): { metadata: Metadata; size: number } | undefined {
  if (bytes.length < V2_HEADER_BYTES) return undefined;
  const [version, active, previous] = [4, 8, 12].map((offset) => bytes.readUInt32LE(offset));
  const entries = version === 1 ? entriesOfV1(bytes) : version === 2 ? entriesOfV2(bytes) : undefined;
  if (!entries || active > 1 || previous > 1) return undefined;

  const starts = Array.from(
    { length: entries.count },
    (_, index) => entries.start + index * entries.entrySize,
  );
  const startOf = new Map(starts.map((start) => [guidFromBytes(bytes.subarray(start)), start]));
  const accepted = BANKS.map((bank) =>
    types.map((type) => {
      if (version === 2 && bytes[24 + bank] === BankState.ACCEPTED) return true;
      const start = startOf.get(type);
      return (
        start !== undefined && (bytes[start + ENTRY_HEAD_BYTES + bank * entries.bankInfoSize + 16] & 1) === 1
      );
    }),
  );
  const bankStates = BANKS.map((bank) => {
    const isUsed =
      version === 1
        ? bank === active || bank === previous
        : bytes[24 + bank] === BankState.VALID || bytes[24 + bank] === BankState.ACCEPTED;
    if (!isUsed) return BankState.INVALID;
    return accepted[bank].every(Boolean) ? BankState.ACCEPTED : BankState.VALID;
  });
  return {
    metadata: { active: active as Bank, previous: previous as Bank, bankStates, accepted },
    size: version === 1 ? V1_HEADER_BYTES + entries.count * ENTRY_BYTES : bytes.readUInt32LE(16),
  };
}
