// The steps that generated packed-C codecs are made of. Each `put` checks its value; `get` relies on `checkLength`.
import { CodecError } from './codec-error.js';
import { asBool, asInt64, asInteger, asString, asUint64, checkCount, getBytes, refuse } from './values.js';

export { allocate } from './spare-buffers.js';
export { asBytes, asList, asMessage, getBytes, getString } from './values.js';

const RECORD_HEADER = 4;
const MAX_RECORD = 0xffff;

// V8 moves a bigint through a typed array without calling into its runtime, unlike shifts and masks.
const unsigned64 = new BigUint64Array([1n]);
const signed64 = new BigInt64Array(unsigned64.buffer);
const halves = new Int32Array(unsigned64.buffer);
const LOW = halves.indexOf(1);
const HIGH = 1 - LOW;

export function asText(value: unknown, field: string): Uint8Array {
  return Buffer.from(asString(value, field));
}

function store32(out: Uint8Array, at: number, value: number): void {
  out[at] = value;
  out[at + 1] = value >> 8;
  out[at + 2] = value >> 16;
  out[at + 3] = value >> 24;
}

function store16(out: Uint8Array, at: number, value: number): void {
  out[at] = value;
  out[at + 1] = value >> 8;
}

export function putBool(out: Uint8Array, at: number, value: unknown, field: string): void {
  out[at] = asBool(value, field) ? 1 : 0;
}

export function putUint8(out: Uint8Array, at: number, value: unknown, field: string): void {
  out[at] = asInteger(value, field, 0, 0xff);
}

export function putInt8(out: Uint8Array, at: number, value: unknown, field: string): void {
  out[at] = asInteger(value, field, -0x80, 0x7f);
}

export function putUint16(out: Uint8Array, at: number, value: unknown, field: string): void {
  store16(out, at, asInteger(value, field, 0, 0xffff));
}

export function putInt16(out: Uint8Array, at: number, value: unknown, field: string): void {
  store16(out, at, asInteger(value, field, -0x8000, 0x7fff));
}

export function putUint32(out: Uint8Array, at: number, value: unknown, field: string): void {
  store32(out, at, asInteger(value, field, 0, 0xffffffff));
}

export function putInt32(out: Uint8Array, at: number, value: unknown, field: string): void {
  store32(out, at, asInteger(value, field, -0x80000000, 0x7fffffff));
}

export function putUint64(out: Uint8Array, at: number, value: unknown, field: string): void {
  unsigned64[0] = asUint64(value, field);
  store32(out, at, halves[LOW]);
  store32(out, at + 4, halves[HIGH]);
}

export function putInt64(out: Uint8Array, at: number, value: unknown, field: string): void {
  signed64[0] = asInt64(value, field);
  store32(out, at, halves[LOW]);
  store32(out, at + 4, halves[HIGH]);
}

/** Returns where the next record starts. */
export function putRecord(
  out: Uint8Array,
  at: number,
  tag: number,
  value: Uint8Array,
  field: string,
): number {
  const { length } = value;
  if (length > MAX_RECORD) refuse(field, `at most ${MAX_RECORD} bytes in packed-C`);
  out[at] = tag >> 8;
  out[at + 1] = tag;
  out[at + 2] = length >> 8;
  out[at + 3] = length;
  out.set(value, at + RECORD_HEADER);
  return at + RECORD_HEADER + length;
}

export function sizeOfRecords(values: readonly Uint8Array[]): number {
  return values.reduce((size, value) => size + RECORD_HEADER + value.length, 0);
}

export function checkLength(length: number, needed: number, message: string): void {
  if (length < needed) throw new CodecError(`${message} needs ${needed} bytes, but has ${length}.`);
}

export function getBool(body: Uint8Array, at: number, field: string): boolean {
  return body[at] > 1 ? refuse(field, '0 or 1') : body[at] === 1;
}

export function getUint8(body: Uint8Array, at: number): number {
  return body[at];
}

export function getInt8(body: Uint8Array, at: number): number {
  return (body[at] << 24) >> 24;
}

export function getUint16(body: Uint8Array, at: number): number {
  return body[at] | (body[at + 1] << 8);
}

export function getInt16(body: Uint8Array, at: number): number {
  return (getUint16(body, at) << 16) >> 16;
}

export function getInt32(body: Uint8Array, at: number): number {
  return body[at] | (body[at + 1] << 8) | (body[at + 2] << 16) | (body[at + 3] << 24);
}

export function getUint32(body: Uint8Array, at: number): number {
  return getInt32(body, at) >>> 0;
}

export function getUint64(body: Uint8Array, at: number): bigint {
  halves[LOW] = getInt32(body, at);
  halves[HIGH] = getInt32(body, at + 4);
  return unsigned64[0];
}

export function getInt64(body: Uint8Array, at: number): bigint {
  halves[LOW] = getInt32(body, at);
  halves[HIGH] = getInt32(body, at + 4);
  return signed64[0];
}

export function getList<Element>(
  start: number,
  end: number,
  stride: number,
  field: string,
  get: (at: number) => Element,
): Element[] {
  if ((end - start) % stride !== 0) refuse(field, `whole elements of ${stride} bytes`);
  checkCount((end - start) / stride, field);
  const list: Element[] = [];
  for (let at = start; at < end; at += stride) list.push(get(at));
  return list;
}

export function getSizedBytes(
  body: Uint8Array,
  start: number,
  end: number,
  borrow: boolean | undefined,
  field: string,
  size: number,
): Uint8Array {
  return end - start === size ? getBytes(body, start, end, borrow) : refuse(field, `exactly ${size} bytes`);
}

export function append<Element>(list: Element[], element: Element, field: string): void {
  checkCount(list.push(element), field);
}

export function getTag(body: Uint8Array, at: number): number {
  return (body[at] << 8) | body[at + 1];
}

export function endOfRecord(body: Uint8Array, at: number, end: number, message: string): number {
  const next = at + RECORD_HEADER + ((body[at + 2] << 8) | body[at + 3]);
  if (next > end) throw new CodecError(`${message} ends in the middle of a record.`);
  return next;
}
