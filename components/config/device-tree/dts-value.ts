// The value of a property in source form: Devicetree Specification 0.4, section 6.3.
import { readInteger } from './c-expression.js';
import { type Scanner, unescape } from './scanner.js';

export const LABEL = /([a-z_]\w*):/iy;

export interface NodeReference {
  /** A label, a path, or a label and a path below it. */
  readonly target: string;
  readonly offset: number;
}

/** A reference stands for a phandle among cells, and for a path outside them. */
export type Piece =
  | { readonly bytes: Buffer; readonly written: string | bigint | Buffer }
  | (NodeReference & { readonly as: 'phandle' | 'path' });

export function readReference(scanner: Scanner): NodeReference | undefined {
  const target = scanner.take(/&([a-z_]\w*)/iy) ?? scanner.take(/&\{([\w,.+*#?@/-]+)\}/y);
  return target === undefined ? undefined : { target, offset: scanner.offset };
}

function skipLabels(scanner: Scanner): void {
  while (scanner.take(LABEL));
}

function readCells(scanner: Scanner, bits: number, pieces: Piece[]): void {
  for (skipLabels(scanner); !scanner.take('>'); skipLabels(scanner)) {
    const reference = readReference(scanner);
    if (reference) {
      if (bits !== 32) scanner.fail('a reference needs 32-bit cells');
      pieces.push({ ...reference, as: 'phandle' });
      continue;
    }
    const value = readInteger(scanner);
    // As in dtc, a negative number fits when all of the bits that are cut off are ones.
    const excess = BigInt.asIntN(64, value) >> BigInt(bits);
    if (excess !== 0n && excess !== -1n) {
      scanner.fail(`0x${value.toString(16)} does not fit in ${bits} bits; write /bits/ 64 before the "<"`);
    }
    const written = BigInt.asUintN(bits, value);
    pieces.push({ written, bytes: Buffer.from(written.toString(16).padStart(bits / 4, '0'), 'hex') });
  }
}

function readByteString(scanner: Scanner): Piece {
  let digits = '';
  for (skipLabels(scanner); !scanner.take(']'); skipLabels(scanner)) {
    digits += scanner.expect(/(?:[\da-f]{2})+/iy, 'two hexadecimal digits or "]"');
  }
  const bytes = Buffer.from(digits, 'hex');
  return { bytes, written: bytes };
}

function readPiece(scanner: Scanner, pieces: Piece[]): void {
  const start = scanner.next;
  const reference = readReference(scanner);
  if (reference) {
    pieces.push({ ...reference, as: 'path' });
  } else if (scanner.take(/(?=")/y) !== undefined) {
    const bytes = unescape(
      scanner.take(/"((?:[^"\\]|\\.)*)"/sy) ?? scanner.fail('this string has no end', start),
    );
    pieces.push({ bytes: Buffer.concat([bytes], bytes.length + 1), written: bytes.toString() });
  } else if (scanner.take('[')) {
    pieces.push(readByteString(scanner));
  } else {
    const bits = scanner.take('/bits/') ? Number(readInteger(scanner)) : 32;
    if (![8, 16, 32, 64].includes(bits)) scanner.fail('/bits/ takes 8, 16, 32 or 64');
    scanner.expect('<', 'a value: "text", <cells>, [bytes] or &label');
    readCells(scanner, bits, pieces);
  }
}

/** Reads what follows the `=`, up to the `;`. */
export function readValue(scanner: Scanner): Piece[] {
  const pieces: Piece[] = [];
  do {
    skipLabels(scanner);
    readPiece(scanner, pieces);
    scanner.take(/(?:[a-z_]\w*:\s*)+(?=[,;])/iy);
  } while (scanner.take(','));
  return pieces;
}
