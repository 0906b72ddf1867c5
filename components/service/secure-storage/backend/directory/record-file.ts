// A record as a file. docs/storage-formats.md gives the layout.
import { crc32 } from 'node:zlib';
import { TrustwireError } from '../../../../common/error.js';
import { STAMP_BYTES, UNKNOWN_STAMP } from '../record-key.js';
import type { RecordChange, StoredRecord } from '../record-store.js';

const MAGIC = 'TWDR';
const VERSION = 1;
const STAMP_AT = MAGIC.length + 1;
const LABEL_CRC_AT = STAMP_AT + STAMP_BYTES;
const LABEL_BYTES = LABEL_CRC_AT + 4;
/** Two labels and the value's checksum. */
const FILE_OVERHEAD = 2 * LABEL_BYTES + 4;

/** The label is at both ends, so that damage to one still leaves the stamp known. */
export function encodeRecordFile({ stamp, value }: NonNullable<RecordChange['record']>): Buffer {
  const file = Buffer.allocUnsafe(FILE_OVERHEAD + value.length);
  file.writeUInt8(VERSION, file.write(MAGIC));
  file.write(stamp, STAMP_AT, 'hex');
  file.writeUInt32LE(crc32(file.subarray(0, LABEL_CRC_AT)), LABEL_CRC_AT);
  file.set(value, file.writeUInt32LE(crc32(value), LABEL_BYTES));
  file.copy(file, file.length - LABEL_BYTES, 0, LABEL_BYTES);
  return file;
}

function stampIn(label: Buffer, name: string): string | undefined {
  if (label.length < LABEL_BYTES || label.toString('latin1', 0, MAGIC.length) !== MAGIC) return undefined;
  if (label.readUInt32LE(LABEL_CRC_AT) !== crc32(label.subarray(0, LABEL_CRC_AT))) return undefined;
  if (label[MAGIC.length] === VERSION) return label.toString('hex', STAMP_AT, LABEL_CRC_AT);
  throw new TrustwireError(
    'NOT_SUPPORTED',
    `${name} has format version ${label[MAGIC.length]}, which this release cannot read; upgrade Trustwire.`,
  );
}

export function decodeRecordFile(file: Buffer, name: string): StoredRecord {
  const stamp = stampIn(file, name) ?? stampIn(file.subarray(-LABEL_BYTES), name);
  if (stamp === undefined || file.length < FILE_OVERHEAD) return { stamp: stamp ?? UNKNOWN_STAMP };
  const value = file.subarray(LABEL_BYTES + 4, -LABEL_BYTES);
  return crc32(value) === file.readUInt32LE(LABEL_BYTES) ? { stamp, value } : { stamp };
}
