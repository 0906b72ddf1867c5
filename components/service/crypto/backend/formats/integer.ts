// Unsigned big-endian integers.
import { toHex } from '../../../../common/bytes.js';

export function toBigInt(bytes: Uint8Array): bigint {
  return bytes.length === 0 ? 0n : BigInt(`0x${toHex(bytes)}`);
}

export function fromBigInt(value: bigint, length: number): Buffer {
  return Buffer.from(value.toString(16).padStart(2 * length, '0'), 'hex');
}

export function withoutLeadingZeros(bytes: Uint8Array): Uint8Array {
  let start = 0;
  while (start < bytes.length && bytes[start] === 0) start++;
  return bytes.subarray(start);
}

export function bitLength(bytes: Uint8Array): number {
  const digits = withoutLeadingZeros(bytes);
  return digits.length === 0 ? 0 : 8 * digits.length - (Math.clz32(digits[0]) - 24);
}

export function padStart(bytes: Uint8Array, length: number): Buffer {
  const padded = Buffer.alloc(length);
  padded.set(bytes, length - bytes.length);
  return padded;
}

/** Whether a < b, both of one length, with no branch on their values. */
export function isLess(a: Uint8Array, b: Uint8Array): boolean {
  let borrow = 0;
  for (let i = a.length - 1; i >= 0; i--) borrow = (a[i] - b[i] - borrow) >>> 31;
  return borrow === 1;
}

export function isZero(bytes: Uint8Array): boolean {
  return bytes.reduce((bits, byte) => bits | byte, 0) === 0;
}

/** Adds one in place, modulo the width of bytes[start, end). */
export function increment(bytes: Uint8Array, start = 0, end = bytes.length): void {
  for (let i = end - 1, carry = 1; i >= start; i--) {
    carry += bytes[i];
    bytes[i] = carry;
    carry >>>= 8;
  }
}
