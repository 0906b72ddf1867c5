// From the bytes of a property to its value in JSON.
import { isUtf8 } from 'node:buffer';
import { fromHex, toHex } from '../../common/bytes.js';
import type { Json } from '../../common/json.js';
import type { Shape } from './shape.js';
import type { Property, TreeNode } from './tree-node.js';

/** Gives `&name` for a node, a phandle or a path. */
export type Refer = (target: TreeNode | number | string) => string;

/** Undefined unless the bytes are readable strings, each ended by a zero. */
export function stringsOf(bytes: Buffer): string[] | undefined {
  if (bytes.at(-1) !== 0 || !isUtf8(bytes)) return undefined;
  const strings = bytes.toString().slice(0, -1).split('\0');
  return bytes.length === 1 || strings.every((text) => /^[\P{Cc}\t\n\r]+$/u.test(text)) ? strings : undefined;
}

function integerOf(value: bigint): Json {
  return value > Number.MAX_SAFE_INTEGER ? `0x${value.toString(16)}` : Number(value);
}

function integersOf(bytes: Buffer, size: number): Json[] | undefined {
  if (bytes.length % size !== 0) return undefined;
  return Array.from({ length: bytes.length / size }, (_, index) =>
    integerOf(BigInt(`0x${bytes.toString('hex', index * size, (index + 1) * size)}`)),
  );
}

/** Phandles, paths and other strings, in any mixture. A phandle is small, so it starts with a zero byte. */
function referencesOf(bytes: Buffer, refer: Refer): Json[] | undefined {
  const references: Json[] = [];
  for (let at = 0; at < bytes.length;) {
    const end = bytes.indexOf(0, at) + 1;
    const [text] = (end > at + 1 && stringsOf(bytes.subarray(at, end))) || [];
    if (text === undefined && at + 4 > bytes.length) return undefined;
    references.push(
      text === undefined ? refer(bytes.readUInt32BE(at)) : text.startsWith('/') ? refer(text) : text,
    );
    at = text === undefined ? at + 4 : end;
  }
  return references;
}

function wantedValues({ bytes, written }: Property, shape: Shape, refer: Refer): Json[] | undefined {
  const { type, isList } = shape;
  if (type === 'reference') return referencesOf(bytes, refer);
  if (written?.some((piece) => typeof piece === 'string')) return undefined;
  switch (type) {
    case 'integer':
    case 'wide integer':
      if (isList) return integersOf(bytes, type === 'integer' ? 4 : 8);
      return [4, 8].includes(bytes.length) || (bytes.length <= 2 && !stringsOf(bytes)?.[0])
        ? integersOf(bytes, bytes.length)
        : undefined;
    case 'boolean':
      return integersOf(bytes, 4)?.map((value) => (value === 0 ? false : value === 1 || value));
    case 'hex':
      return !written && stringsOf(bytes)?.every((text) => text && fromHex(text))
        ? undefined
        : [toHex(bytes)];
    default:
      return undefined;
  }
}

/** What the source wrote; for a blob, the likeliest of strings, cells and bytes. */
function apparentValues({ bytes, written }: Property, refer: Refer): Json[] {
  if (!written) return stringsOf(bytes) ?? integersOf(bytes, 4) ?? [toHex(bytes)];
  return written.map((piece) => {
    if (typeof piece === 'string') return piece;
    if (typeof piece === 'bigint') return integerOf(piece);
    return 'children' in piece ? refer(piece) : toHex(piece);
  });
}

export function valueOf(property: Property, shape: Shape, refer: Refer): Json {
  if (property.bytes.length === 0) return shape.isList ? [] : shape.type === 'hex' ? '' : true;
  const values = wantedValues(property, shape, refer) ?? apparentValues(property, refer);
  return shape.isList || values.length > 1 ? values : values[0];
}
