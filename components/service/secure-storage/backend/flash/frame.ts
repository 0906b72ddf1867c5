// The payload of a frame: header, echo, directory, data. docs/storage-formats.md gives the layout.
import { crc32 } from 'node:zlib';
import { NO_BYTES } from '../../../../common/bytes.js';
import { KEY_BYTES, STAMP_BYTES } from '../record-key.js';

export const EntryKind = { VALUE: 1, LARGE: 2, PART: 3, REMOVED: 4, DAMAGED: 5 } as const;

export const FrameFlag = {
  /** The frame starts a transaction. */
  FIRST: 1,
  /** The frame ends a transaction, which takes effect here. */
  LAST: 2,
  /** The frame before this one lacked a page when it was the newest: a power cut, and no fault. */
  AFTER_CUT: 4,
} as const;

export interface Entry {
  kind: number;
  readonly key: string;
  readonly stamp: string;
  data: Uint8Array;
  /** The sequence number of the segment that holds it. */
  segment: number;
}

export interface FlashGeometry {
  readonly pageBytes: number;
  readonly segmentPages: number;
  readonly segmentCount: number;
}

/** What a frame says of the one before it: enough to name what was lost, should that one be destroyed. */
export interface Link {
  /** -1 where there is no frame. */
  readonly position: number;
  readonly flags: number;
  /** The position of the frame before that one. */
  readonly before: number;
  /** Its entries, other than parts. Their data is not kept. */
  readonly echo: readonly Entry[];
}

export const NO_LINK: Link = { position: -1, flags: 0, before: -1, echo: [] };

export interface Frame {
  readonly geometry: FlashGeometry;
  readonly flags: number;
  /** The oldest segment that is still needed. */
  readonly tail: number;
  readonly previous: Link;
  readonly entries: readonly Entry[];
}

const AT = {
  pageBytes: 4,
  segmentPages: 8,
  segmentCount: 10,
  flags: 14,
  previousFlags: 15,
  tail: 16,
  previous: 22,
  before: 28,
  echoCount: 34,
  entryCount: 38,
};
export const FRAME_HEADER_BYTES = 42;
export const ECHO_BYTES = 1 + KEY_BYTES + STAMP_BYTES;
export const ENTRY_BYTES = ECHO_BYTES + 6;

export const isEchoed = (entry: Entry): boolean => entry.kind !== EntryKind.PART;
export const sizeOf = (entry: Entry): number => ENTRY_BYTES + entry.data.length;
/** What an entry takes in its own frame and in the next. */
export const chargeOf = (entry: Entry): number => sizeOf(entry) + (isEchoed(entry) ? ECHO_BYTES : 0);

export function sumOf(entries: readonly Entry[], measure: (entry: Entry) => number): number {
  return entries.reduce((total, entry) => total + measure(entry), 0);
}

export function linkTo({ flags, previous, entries }: Frame, position: number): Link {
  return { position, flags, before: previous.position, echo: entries.filter(isEchoed) };
}

function writeName(payload: Buffer, at: number, { kind, key, stamp }: Entry): number {
  payload[at] = kind;
  payload.write(key, at + 1, 'hex');
  payload.write(stamp, at + 1 + KEY_BYTES, 'hex');
  return at + ECHO_BYTES;
}

function readName(payload: Buffer, at: number, segment: number): Entry {
  const key = payload.toString('hex', at + 1, at + 1 + KEY_BYTES);
  const stamp = payload.toString('hex', at + 1 + KEY_BYTES, at + ECHO_BYTES);
  return { kind: payload[at], key, stamp, data: NO_BYTES, segment };
}

/** It starts from the position, or the pages of a frame from an earlier lap could pass for a torn newer one. */
function directoryChecksum(payload: Buffer, end: number, position: number): number {
  return crc32(payload.subarray(AT.pageBytes, end), position % 2 ** 32);
}

/** Also points each entry's data into the result, so that it pins no other memory. */
export function encodeFrame({ geometry, flags, tail, previous, entries }: Frame, position: number): Buffer {
  const directoryAt = FRAME_HEADER_BYTES + previous.echo.length * ECHO_BYTES;
  const payload = Buffer.allocUnsafeSlow(directoryAt + sumOf(entries, sizeOf));
  payload.writeUInt32LE(geometry.pageBytes, AT.pageBytes);
  payload.writeUInt16LE(geometry.segmentPages, AT.segmentPages);
  payload.writeUInt32LE(geometry.segmentCount, AT.segmentCount);
  payload[AT.flags] = flags;
  payload[AT.previousFlags] = previous.flags;
  payload.writeIntLE(tail, AT.tail, 6);
  payload.writeIntLE(previous.position, AT.previous, 6);
  payload.writeIntLE(previous.before, AT.before, 6);
  payload.writeUInt32LE(previous.echo.length, AT.echoCount);
  payload.writeUInt32LE(entries.length, AT.entryCount);

  let at = FRAME_HEADER_BYTES;
  for (const entry of previous.echo) at = writeName(payload, at, entry);
  let dataAt = directoryAt + entries.length * ENTRY_BYTES;
  for (const entry of entries) {
    at = payload.writeUInt16LE(entry.data.length, writeName(payload, at, entry));
    payload.set(entry.data, dataAt);
    entry.data = payload.subarray(dataAt, (dataAt += entry.data.length));
    at = payload.writeUInt32LE(entry.data.length === 0 ? 0 : crc32(entry.data), at);
  }
  payload.writeUInt32LE(directoryChecksum(payload, at, position), 0);
  return payload;
}

/**
 * Undefined where the header, echo or directory is damaged. An entry whose data is damaged becomes DAMAGED,
 * or is left out if it is a part; `whole` is then false.
 */
export function decodeFrame(
  payload: Buffer,
  position: number,
  segment: number,
): (Frame & { whole: boolean }) | undefined {
  const directoryAt = FRAME_HEADER_BYTES + payload.readUInt32LE(AT.echoCount) * ECHO_BYTES;
  const directoryEnd = directoryAt + payload.readUInt32LE(AT.entryCount) * ENTRY_BYTES;
  if (directoryEnd > payload.length) return undefined;
  if (payload.readUInt32LE(0) !== directoryChecksum(payload, directoryEnd, position)) return undefined;

  const echo: Entry[] = [];
  for (let at = FRAME_HEADER_BYTES; at < directoryAt; at += ECHO_BYTES)
    echo.push(readName(payload, at, segment));
  const entries: Entry[] = [];
  let whole = true;
  for (let at = directoryAt, dataAt = directoryEnd; at < directoryEnd; at += ENTRY_BYTES) {
    const entry = readName(payload, at, segment);
    const data = payload.subarray(dataAt, (dataAt += payload.readUInt16LE(at + ECHO_BYTES)));
    if (data.length === 0 || crc32(data) === payload.readUInt32LE(at + ECHO_BYTES + 2)) entry.data = data;
    else {
      whole = false;
      if (entry.kind === EntryKind.PART) continue;
      entry.kind = EntryKind.DAMAGED;
    }
    entries.push(entry);
  }
  return {
    geometry: {
      pageBytes: payload.readUInt32LE(AT.pageBytes),
      segmentPages: payload.readUInt16LE(AT.segmentPages),
      segmentCount: payload.readUInt32LE(AT.segmentCount),
    },
    flags: payload[AT.flags],
    tail: payload.readIntLE(AT.tail, 6),
    previous: {
      position: payload.readIntLE(AT.previous, 6),
      flags: payload[AT.previousFlags],
      before: payload.readIntLE(AT.before, 6),
      echo,
    },
    entries,
    whole,
  };
}
