import { isUtf8 } from 'node:buffer';
import { CodecError } from './codec-error.js';
import { MAX_VALUES } from './values.js';

const MAX_DEPTH = 40;
// A map stands for a message, and an object with very many keys is slow to build.
const MAX_KEYS = 1024;

type Family = 'scalar' | 'bin' | 'str' | 'array' | 'map';

/** By first byte: the family, and the size of the length (or, for a scalar, of the value) that follows. */
const FORMATS: Partial<Record<number, readonly [Family, number]>> = {
  0xc0: ['scalar', 0],
  0xc2: ['scalar', 0],
  0xc3: ['scalar', 0],
  0xc4: ['bin', 1],
  0xc5: ['bin', 2],
  0xc6: ['bin', 4],
  0xca: ['scalar', 4],
  0xcb: ['scalar', 8],
  0xcc: ['scalar', 1],
  0xcd: ['scalar', 2],
  0xce: ['scalar', 4],
  0xcf: ['scalar', 8],
  0xd0: ['scalar', 1],
  0xd1: ['scalar', 2],
  0xd2: ['scalar', 4],
  0xd3: ['scalar', 8],
  0xd9: ['str', 1],
  0xda: ['str', 2],
  0xdb: ['str', 4],
  0xdc: ['array', 2],
  0xdd: ['array', 4],
  0xde: ['map', 2],
  0xdf: ['map', 4],
};

function isText(body: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (body[at] > 0x7f) return isUtf8(body.subarray(at, end));
  return true;
}

/**
 * Lets through one map of plain MessagePack. msgpackr cannot be told to refuse its extensions (records, shared
 * references, regular expressions), deep nesting, or text that is not UTF-8.
 */
export function checkMsgpackStructure(body: Buffer, name: string): void {
  let at = 0;
  let budget = MAX_VALUES;

  function fail(problem: string): never {
    throw new CodecError(`${name} ${problem}.`);
  }

  function advance(length: number): number {
    if (length > body.length - at) fail('is cut short, or is not MessagePack');
    return (at += length) - length;
  }

  function skipContents(family: Family, length: number, depth: number): Family {
    if (family === 'array' || family === 'map') {
      if (depth === MAX_DEPTH) fail(`is nested more than ${MAX_DEPTH} deep`);
      if (family === 'map' && length > MAX_KEYS) fail(`has a map of more than ${MAX_KEYS} keys`);
      if ((budget -= length) < 0) fail(`holds more than ${MAX_VALUES} values`);
      for (let index = 0; index < length; index++) {
        if (family === 'map' && skipValue(depth + 1) !== 'str') fail('has a key that is not a string');
        skipValue(depth + 1);
      }
    } else {
      const start = advance(length);
      if (family === 'str' && !isText(body, start, at)) fail('holds text that is not UTF-8');
    }
    return family;
  }

  function skipValue(depth: number): Family {
    const first = body[advance(1)];
    if (first < 0x80 || first >= 0xe0) return 'scalar';
    if (first < 0xa0) return skipContents(first < 0x90 ? 'map' : 'array', first & 0x0f, depth);
    if (first < 0xc0) return skipContents('str', first & 0x1f, depth);
    const [family, size] = FORMATS[first] ?? fail('uses a MessagePack extension');
    return skipContents(family, family === 'scalar' ? size : body.readUIntBE(advance(size), size), depth);
  }

  if (skipValue(0) !== 'map') fail('must be a MessagePack map');
  if (at !== body.length) fail('has bytes after its map');
}
