// What counts as a value of each field type, in every encoding. Undefined and null stand for the zero value.
import { isUtf8 } from 'node:buffer';
import { CodecError } from './codec-error.js';

/** An element can take one byte on the wire and a hundred in memory, so the body's limit is not enough. */
export const MAX_ELEMENTS = 2 ** 18;
/** In a whole protobuf or MessagePack body, so that reading one cannot hold up other callers for long. */
export const MAX_VALUES = 2 ** 20;
export const MAX_FIXED_SIZE = 16 * 1024 * 1024;

const NO_BYTES = Buffer.alloc(0);
const NO_FIELDS = Object.freeze({});

export function refuse(field: string, expected: string): never {
  throw new CodecError(`${field} must be ${expected}.`);
}

export function asInteger(value: unknown, field: string, min: number, max: number): number {
  if (Number.isInteger(value) && (value as number) >= min && (value as number) <= max) return value as number;
  if (value === undefined || value === null) return 0;
  if (typeof value === 'bigint') return asInteger(Number(value), field, min, max);
  return refuse(field, `an integer from ${min} to ${max}`);
}

function asBigInt(value: unknown, field: string): bigint {
  if (value === undefined || value === null) return 0n;
  return Number.isSafeInteger(value) ? BigInt(value as number) : refuse(field, 'a bigint or a safe integer');
}

export function asUint64(value: unknown, field: string): bigint {
  const integer = typeof value === 'bigint' ? value : asBigInt(value, field);
  return BigInt.asUintN(64, integer) === integer ? integer : refuse(field, 'an integer from 0 to 2^64 - 1');
}

export function asInt64(value: unknown, field: string): bigint {
  const integer = typeof value === 'bigint' ? value : asBigInt(value, field);
  return BigInt.asIntN(64, integer) === integer
    ? integer
    : refuse(field, 'an integer from -2^63 to 2^63 - 1');
}

export function asBool(value: unknown, field: string): boolean {
  const flag = value ?? false;
  return typeof flag === 'boolean' ? flag : refuse(field, 'true or false');
}

export function asString(value: unknown, field: string): string {
  const text = value ?? '';
  if (typeof text !== 'string') refuse(field, 'a string');
  return /\p{Surrogate}/u.test(text) ? refuse(field, 'well-formed Unicode') : text;
}

/** `instanceof` alone would refuse bytes from another realm. */
function isBytes(value: unknown): value is Uint8Array {
  return (
    value instanceof Uint8Array ||
    (ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === 'Uint8Array')
  );
}

export function asBytes(value: unknown, field: string, size?: number): Uint8Array {
  if (value === undefined || value === null) return size === undefined ? NO_BYTES : Buffer.alloc(size);
  if (!isBytes(value)) refuse(field, 'bytes');
  return size === undefined || value.length === size ? value : refuse(field, `exactly ${size} bytes`);
}

export function asList(value: unknown, field: string, size?: number): readonly unknown[] {
  if (value === undefined || value === null) return new Array<unknown>(size ?? 0).fill(undefined);
  if (!Array.isArray(value)) refuse(field, 'an array');
  if (size !== undefined && value.length !== size) refuse(field, `an array of exactly ${size} elements`);
  checkCount(value.length, field);
  return value as unknown[];
}

export function checkCount(count: number, field: string): void {
  if (count > MAX_ELEMENTS) refuse(field, `an array of at most ${MAX_ELEMENTS} elements`);
}

export function asMessage(value: unknown, field: string): Readonly<Record<string, unknown>> {
  if (value === undefined || value === null) return NO_FIELDS;
  if (typeof value !== 'object' || Array.isArray(value) || ArrayBuffer.isView(value))
    refuse(field, 'an object');
  return value as Record<string, unknown>;
}

export function viewOf(body: Uint8Array, start = 0, end = body.length): Buffer {
  return Buffer.from(body.buffer, body.byteOffset + start, end - start);
}

/** Below this length, a loop is faster than making a view. */
const SHORT_COPY = 64;

export function getBytes(body: Uint8Array, start: number, end: number, borrow?: boolean): Uint8Array {
  const length = end - start;
  if (length === 0) return NO_BYTES;
  if (borrow && length === body.length && Buffer.isBuffer(body)) return body;
  if (borrow && length > SHORT_COPY) return viewOf(body, start, end);
  const copy = Buffer.allocUnsafe(length);
  if (length > SHORT_COPY) copy.set(new Uint8Array(body.buffer, body.byteOffset + start, length));
  else for (let index = 0; index < length; index++) copy[index] = body[start + index];
  return copy;
}

export function getString(body: Uint8Array, start: number, end: number, field: string): string {
  const bytes = viewOf(body, start, end);
  return isUtf8(bytes) ? bytes.toString() : refuse(field, 'UTF-8 text');
}
