import assert from 'node:assert/strict';
import vm from 'node:vm';
import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { CodecError } from '../../../protocols/runtime/index.js';
import { ENCODINGS } from '../../../protocols/runtime/protocol.js';
import { bytes, hex, loadSample, MSGPACK, PACKED_C, PROTOBUF } from './sample.js';

const { sample } = await loadSample();
const MESSAGES = ['WriteIn', 'Integers', 'Shapes', 'Staging', 'Text', 'Modes', 'Records', 'Summary'];
const RUNS = { seed: 1, numRuns: 40 };

const lengths = (size) => (size === undefined ? {} : { minLength: size, maxLength: size });

function anyElement({ type, bits, size, fields }) {
  if (type === 'message') return anyMessage(fields);
  if (type === 'bytes') return fc.uint8Array(lengths(size)).map((array) => Buffer.from(array));
  if (type === 'string') return fc.string({ unit: 'binary' });
  if (type === 'bool') return fc.boolean();
  const isWide = type.endsWith('64');
  const span = 2n ** BigInt(bits ?? (isWide ? 64 : 32));
  const min = type.startsWith('int') || (type === 'enum' && !bits) ? -span / 2n : 0n;
  return fc.bigInt({ min, max: min + span - 1n }).map((value) => (isWide ? value : Number(value)));
}

function anyMessage(fields) {
  const anyField = (field) =>
    field.repeated
      ? fc.array(anyElement(field), lengths(field.type === 'bytes' ? undefined : field.size))
      : anyElement(field);
  const model = Object.fromEntries(fields.map((field) => [field.property, anyField(field)]));
  return fc.record(model, { noNullPrototype: true });
}

function expectRefusal(action, text) {
  expect(action).toThrow(CodecError);
  expect(action).toThrow(text);
}

describe.each(ENCODINGS.map((name, number) => [name, number]))('%s', (_name, encoding) => {
  const codec = (name) => sample[name].codecs[encoding];
  const roundTrip = (name, message) => codec(name).decode(codec(name).encode(message));

  test.each(MESSAGES)('any %s comes back as it was', (name) => {
    const property = (message) => assert.deepEqual(roundTrip(name, message), message);
    fc.assert(fc.property(anyMessage(sample[name].fields), property), RUNS);
  });

  test.each(MESSAGES)('a damaged %s gives a CodecError or a valid message', (name) => {
    const property = (message, position, byte, isCut) => {
      const body = Buffer.from(codec(name).encode(message));
      const at = position % (body.length || 1);
      body[at] = byte;
      let decoded;
      try {
        decoded = codec(name).decode(isCut ? body.subarray(0, at) : body);
      } catch (error) {
        return assert.ok(error instanceof CodecError, error);
      }
      const strict = sample[name].codecs[PACKED_C];
      assert.deepEqual(strict.decode(strict.encode(decoded)), decoded);
    };
    const inputs = [anyMessage(sample[name].fields), fc.nat(), fc.nat(255), fc.boolean()];
    fc.assert(fc.property(...inputs, property), { ...RUNS, numRuns: 100 });
  });

  test('absent fields are zero, in nested messages too', () => {
    const origin = { x: 0, id: bytes('0000') };
    expect(roundTrip('Shapes', {})).toEqual({
      origin,
      corners: [origin, origin],
      weights: [0, 0, 0],
      path: [],
    });
    expect(roundTrip('Result', undefined)).toEqual({ state: 0, name: '', failure: { line: 0, info: 0n } });
    expect(roundTrip('Empty', undefined)).toEqual({});
  });

  test('decoded and encoded bytes do not change when the input is reused', () => {
    for (const length of [3, 300]) {
      const data = Buffer.alloc(length, 7);
      const body = codec('WriteIn').encode({ data });
      data.fill(0);
      codec('WriteIn').encode({ data });
      const [copied, borrowed] = [codec('WriteIn').decode(body), codec('WriteIn').decode(body, true)];
      body.fill(9);
      expect(hex(copied.data)).toBe('07'.repeat(length));
      if (length === 300) expect(hex(borrowed.data)).toBe('09'.repeat(length));
    }
  });

  test.each([2n ** 53n + 1n, 2n ** 63n, 2n ** 64n - 1n])('%s is exact', (lba) => {
    expect(roundTrip('WriteIn', { lba }).lba).toBe(lba);
  });

  test('a safe integer serves as a bigint', () => {
    expect(roundTrip('WriteIn', { lba: 2 ** 53 - 1 }).lba).toBe(2n ** 53n - 1n);
  });

  test('bytes from another realm are accepted', () => {
    const foreign = (values) => vm.runInNewContext('Uint8Array.from(values)', { values });
    const body = foreign(codec('WriteIn').encode({ data: foreign([1, 2]) }));
    expect(hex(codec('WriteIn').decode(body).data)).toBe('0102');
  });

  test('text keeps a leading byte-order mark', () => {
    expect(roundTrip('Text', { text: '\ufeffa' }).text).toBe('\ufeffa');
  });

  test.each([
    ['Integers', { u8: 256 }],
    ['Integers', { i8: -129 }],
    ['Integers', { u16: -1 }],
    ['Integers', { u32: 2 ** 32 }],
    ['Integers', { i32: 1.5 }],
    ['Integers', { i32: '1' }],
    ['Integers', { i32: NaN }],
    ['Integers', { u64: 2n ** 64n }],
    ['Integers', { u64: -1n }],
    ['Integers', { u64: 2 ** 53 }],
    ['Integers', { i64: 2n ** 63n }],
    ['Integers', { narrowSize: 2n ** 32n }, 'narrow_size'],
    ['Integers', { flag: 1 }],
    ['Integers', { mode: 256 }],
    ['WriteIn', { data: 'text' }],
    ['WriteIn', { data: new Uint16Array(1) }],
    ['WriteIn', 'text', 'WriteIn'],
    ['Text', { text: '\ud800' }],
    ['Shapes', { origin: { id: bytes('01') } }, 'id'],
    ['Shapes', { origin: 5 }],
    ['Shapes', { weights: [1, 2] }],
    ['Shapes', { path: {} }],
    ['Staging', { guids: [bytes('')] }],
    ['Records', { digest: bytes('0102030405') }],
    ['Records', { labels: [1] }],
  ])('encoding refuses %s %p', (...[name, message, field = Object.keys(message)[0]]) => {
    expectRefusal(() => codec(name).encode(message), `${field} must be`);
  });
});

const repeat = (pattern, count) => Buffer.alloc((count * pattern.length) / 2, pattern, 'hex');
const join = (...parts) =>
  Buffer.concat(parts.map((part) => (typeof part === 'string' ? bytes(part) : part)));

test.each([
  ['a short fixed part', PACKED_C, 'WriteIn', repeat('00', 19), 'needs 20 bytes'],
  ['a cut record header', PACKED_C, 'Records', '00000000 000100', 'middle of a record'],
  ['a cut record value', PACKED_C, 'Records', '00000000 0009 0002 ff', 'middle of a record'],
  ['a record of the wrong size', PACKED_C, 'Records', '00000000 0002 0001 ff', 'exactly 4 bytes'],
  [
    'a record that runs out of its parent',
    PACKED_C,
    'Summary',
    '00000000 0001 0008 00000000 00010004 00090000',
    'Result ends',
  ],
  ['half an element', PACKED_C, 'Staging', '01000000 0102', 'whole elements'],
  ['bad UTF-8', PACKED_C, 'Text', 'c328', 'UTF-8'],
  ['a bool of 2', PACKED_C, 'Integers', repeat('02', 48), 'flag must be'],
  ['too many elements', PACKED_C, 'Modes', repeat('00', 2 ** 18 + 1), 'at most 262144'],
  ['the wrong wire type', PROTOBUF, 'WriteIn', '2001', 'data must be'],
  ['a uint32 of 2^32', PROTOBUF, 'WriteIn', '188080808010', 'offset must be'],
  ['a narrow integer out of range', PROTOBUF, 'Integers', '088002', 'u8 must be'],
  ['a fixed array of the wrong size', PROTOBUF, 'Records', '1a0101', 'exactly 4 bytes'],
  ['a value that runs out of its parent', PROTOBUF, 'Result', '1a01 0801', 'not protobuf'],
  ['field number 0', PROTOBUF, 'WriteIn', '0000', 'not protobuf'],
  ['nested groups', PROTOBUF, 'Empty', repeat('0b', 100000), 'not protobuf'],
  ['bad UTF-8', PROTOBUF, 'Text', '0a02c328', 'UTF-8'],
  ['no body', MSGPACK, 'Text', '', 'cut short'],
  ['an array for a map', MSGPACK, 'Text', '90', 'must be a MessagePack map'],
  ['bytes after the map', MSGPACK, 'Text', '8000', 'after its map'],
  ['a number for text', MSGPACK, 'Text', '81 a474657874 01', 'text must be'],
  ['a number for a key', MSGPACK, 'Text', '81 01 01', 'key'],
  ['bad UTF-8', MSGPACK, 'Text', '81 a474657874 a2c328', 'UTF-8'],
  ['an extension', MSGPACK, 'Text', '81 a178 d47240 90', 'extension'],
  ['a length past the end', MSGPACK, 'Text', '81 a178 c6ffffffff', 'cut short'],
  ['too many values', MSGPACK, 'Text', '81 a178 ddffffffff', 'more than 1048576 values'],
  ['deep nesting', MSGPACK, 'Text', join('81a178', repeat('91', 100000)), 'nested'],
])('decoding refuses %s in encoding %i', (_what, encoding, name, body, text) => {
  expectRefusal(() => sample[name].codecs[encoding].decode(join(body)), text);
});

test('absent fixed arrays cannot swell a small body', () => {
  const body = join(`81 a6${hex('frames')} dc ffff`, repeat('c0', 0xffff));
  expectRefusal(() => sample.Frames.codecs[MSGPACK].decode(body), 'at most 16 MiB');
});
