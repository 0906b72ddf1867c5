// As much of DER (X.690) as keys and signatures need.
import { withoutLeadingZeros } from './integer.js';

export const TAG = { INTEGER: 2, BIT_STRING: 3, OCTET_STRING: 4, NULL: 5, OID: 6, SEQUENCE: 0x30 } as const;

export interface Element {
  readonly tag: number;
  readonly content: Uint8Array;
}

export function element(tag: number, ...parts: Uint8Array[]): Buffer {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  const long = length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Uint8Array.of(tag, ...(length < 0x80 ? [length] : long)), ...parts]);
}

export const sequence = (...parts: Uint8Array[]): Buffer => element(TAG.SEQUENCE, ...parts);
export const oid = (hex: string): Buffer => element(TAG.OID, Buffer.from(hex, 'hex'));

/** A non-negative INTEGER. */
export function integer(magnitude: Uint8Array): Buffer {
  const digits = withoutLeadingZeros(magnitude);
  return element(TAG.INTEGER, new Uint8Array(digits.length === 0 || digits[0] >= 0x80 ? 1 : 0), digits);
}

/** The elements that fill `bytes` exactly, as views of it. Undefined where they do not. */
export function readElements(bytes: Uint8Array): Element[] | undefined {
  const elements: Element[] = [];
  for (let at = 0; at < bytes.length;) {
    const tag = bytes[at++];
    let length = bytes[at++];
    if (length === 0x81) length = bytes[at++];
    else if (length === 0x82) length = bytes[at++] * 0x100 + bytes[at++];
    else if (length >= 0x80) return undefined;
    if (!(at + length <= bytes.length)) return undefined;
    elements.push({ tag, content: bytes.subarray(at, (at += length)) });
  }
  return elements;
}

/** The members of the one SEQUENCE that `bytes` is. */
export function readSequence(bytes: Uint8Array): Element[] | undefined {
  const outer = readElements(bytes);
  return outer?.length === 1 && outer[0].tag === TAG.SEQUENCE ? readElements(outer[0].content) : undefined;
}

/** The magnitudes in a SEQUENCE of exactly `count` non-negative INTEGERs. */
export function readIntegers(bytes: Uint8Array, count: number): Uint8Array[] | undefined {
  const members = readSequence(bytes);
  const isNatural = ({ tag, content }: Element): boolean => tag === TAG.INTEGER && content[0] < 0x80;
  if (members?.length !== count || !members.every(isNatural)) return undefined;
  return members.map(({ content }) => withoutLeadingZeros(content));
}
