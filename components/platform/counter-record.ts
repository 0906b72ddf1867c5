import { TrustwireError } from '../common/error.js';
import { frame, unframe } from './framed-record.js';

const MAGIC = 'TWCT';
const MAX_VALUE = 2n ** 64n - 1n;

export function encodeCounter(value: bigint): Buffer {
  const payload = Buffer.alloc(8);
  payload.writeBigUInt64LE(value);
  return frame(MAGIC, payload);
}

/** Undefined when the record is damaged. */
export function decodeCounter(record: Buffer, source: string): bigint | undefined {
  return unframe(MAGIC, record, source)?.readBigUInt64LE();
}

export function checkAdvance(current: bigint, value: bigint): void {
  if (value < current || value > MAX_VALUE) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `The counter is at ${current}, and cannot move to ${value}.`,
    );
  }
}
