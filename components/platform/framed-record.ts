// Every record of platform state: magic[4], u32 version, u32 length, payload, u32 CRC-32 of all before. Little-endian.
import { crc32 } from 'node:zlib';
import { TrustwireError } from '../common/error.js';

const VERSION = 1;
const HEADER_BYTES = 12;
const CRC_BYTES = 4;

export function frame(magic: string, payload: Uint8Array): Buffer {
  const end = HEADER_BYTES + payload.length;
  const record = Buffer.alloc(end + CRC_BYTES);
  record.write(magic, 'latin1');
  record.writeUInt32LE(VERSION, 4);
  record.writeUInt32LE(payload.length, 8);
  record.set(payload, HEADER_BYTES);
  record.writeUInt32LE(crc32(record.subarray(0, end)), end);
  return record;
}

/** The payload of the record that `bytes` starts with, or undefined when it is damaged. */
export function unframe(magic: string, bytes: Buffer, source: string): Buffer | undefined {
  if (bytes.length < HEADER_BYTES + CRC_BYTES || bytes.toString('latin1', 0, 4) !== magic) return undefined;
  const end = HEADER_BYTES + bytes.readUInt32LE(8);
  if (end + CRC_BYTES > bytes.length || crc32(bytes.subarray(0, end)) !== bytes.readUInt32LE(end))
    return undefined;
  if (bytes.readUInt32LE(4) !== VERSION) {
    throw new TrustwireError(
      'NOT_SUPPORTED',
      `${source} was written by a later Trustwire; upgrade to read it.`,
    );
  }
  return bytes.subarray(HEADER_BYTES, end);
}
