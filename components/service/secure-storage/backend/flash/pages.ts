// A frame on the medium: pages that each say where they belong, the last holding the XOR of the others.
import { crc32 } from 'node:zlib';

export const FLASH_FORMAT_VERSION = 1;
const MAGIC_TEXT = 'TWF';
const MAGIC = Buffer.from(MAGIC_TEXT).readUIntLE(0, 3);
const [VERSION_AT, CRC_AT, POSITION_AT, COUNT_AT, INDEX_AT] = [3, 4, 8, 14, 16];
export const PAGE_HEADER_BYTES = 18;

/** Where a frame lies in the log. */
export interface Extent {
  readonly position: number;
  readonly pageCount: number;
}

export interface PageHeader extends Extent {
  readonly version: number;
  readonly index: number;
}

export interface Joined {
  readonly payload: Buffer;
  /** The indexes of the pages that are missing or damaged. Parity makes up for one. */
  readonly badPages: number[];
}

function xorInto(
  target: Uint8Array,
  targetAt: number,
  source: Uint8Array,
  sourceAt: number,
  length: number,
): void {
  for (let index = 0; index < length; index++) target[targetAt + index] ^= source[sourceAt + index];
}

/** It starts from the magic number and version, so that damage cannot pass for another version. */
function checksum(page: Buffer): number {
  return crc32(page.subarray(POSITION_AT), page.readUInt32LE(0));
}

export function splitIntoPages(payload: Buffer, { position, pageCount }: Extent, pageBytes: number): Buffer {
  const room = pageBytes - PAGE_HEADER_BYTES;
  const pages = Buffer.alloc(pageCount * pageBytes);
  for (let index = 0; index < pageCount; index++) {
    const page = pages.subarray(index * pageBytes, (index + 1) * pageBytes);
    if (index < pageCount - 1) {
      const length = payload.copy(page, PAGE_HEADER_BYTES, index * room, (index + 1) * room);
      xorInto(pages, pages.length - room, payload, index * room, length);
    }
    page.writeUIntLE(MAGIC, 0, 3);
    page[VERSION_AT] = FLASH_FORMAT_VERSION;
    page.writeUIntLE(position, POSITION_AT, 6);
    page.writeUInt16LE(pageCount, COUNT_AT);
    page.writeUInt16LE(index, INDEX_AT);
    page.writeUInt32LE(checksum(page), CRC_AT);
  }
  return pages;
}

/** Whether something that looks like a page starts off the grid, as in a store with smaller pages. */
export function hasStrayPage(bytes: Buffer, pageBytes: number): boolean {
  for (let at = bytes.indexOf(MAGIC_TEXT); at >= 0; at = bytes.indexOf(MAGIC_TEXT, at + 1)) {
    if (at % pageBytes !== 0 && bytes[at + VERSION_AT] === FLASH_FORMAT_VERSION) return true;
  }
  return false;
}

/** Undefined unless the page is intact. */
export function readPageHeader(page: Buffer): PageHeader | undefined {
  if (page.readUIntLE(0, 3) !== MAGIC || page.readUInt32LE(CRC_AT) !== checksum(page)) return undefined;
  return {
    version: page[VERSION_AT],
    position: page.readUIntLE(POSITION_AT, 6),
    pageCount: page.readUInt16LE(COUNT_AT),
    index: page.readUInt16LE(INDEX_AT),
  };
}

/** With several bad pages their bytes stay as found, for the checksums within the frame to judge. */
export function joinPages(pages: Buffer, pageBytes: number, isIntact: (index: number) => boolean): Joined {
  const room = pageBytes - PAGE_HEADER_BYTES;
  const pageCount = pages.length / pageBytes;
  const payload = Buffer.allocUnsafeSlow((pageCount - 1) * room);
  const badPages: number[] = [];
  for (let index = 0; index < pageCount; index++) {
    if (!isIntact(index)) badPages.push(index);
    pages.copy(payload, index * room, index * pageBytes + PAGE_HEADER_BYTES, (index + 1) * pageBytes);
  }
  const [bad] = badPages;
  if (badPages.length === 1 && bad < pageCount - 1) {
    payload.fill(0, bad * room, (bad + 1) * room);
    for (let index = 0; index < pageCount; index++) {
      if (index !== bad) xorInto(payload, bad * room, pages, index * pageBytes + PAGE_HEADER_BYTES, room);
    }
  }
  return { payload, badPages };
}
