import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { findProgram, testIf, testWith } from '../../../components/testing/test/outside-programs.js';
import { bytes, hex, loadSample, MSGPACK, PACKED_C, PROTOBUF, ROOT, SAMPLE } from './sample.js';

const { folder, sample } = await loadSample();

const INTEGERS = {
  u8: 255,
  i8: -128,
  u16: 0xfedc,
  i16: -2,
  u32: 0xfffffffe,
  i32: -3,
  u64: 2n ** 64n - 2n,
  i64: -(2n ** 63n),
  narrowSize: 0x80000000n,
  flag: true,
  mode: 200,
  status: -2,
  delta: -5n,
};
const point = (x, id) => ({ x, id: bytes(id) });
const SHAPES = {
  origin: point(-1, '0102'),
  corners: [point(2, '0304'), point(3, '0506')],
  weights: [7, 8, 65535],
  path: [point(9, '0a0b')],
};
const SUMMARY = { tests: 1, results: [{ state: 3, name: 'é', failure: { line: 7, info: 2n ** 63n } }] };

function expectBothWays(codec, message, wire) {
  expect(codec.decode(wire)).toEqual(message);
  expect(hex(codec.encode(message))).toBe(hex(wire));
}

describe('packed-C', () => {
  const codec = (name) => sample[name].codecs[PACKED_C];

  testWith('gcc')('matches what a C program writes through the header', () => {
    const program = String.raw`
      #include <stdio.h>
      #include "sample.h"
      static void dump(const void *data, size_t size, const char *end) {
        for (size_t i = 0; i < size; i++) printf("%02x", ((const uint8_t *)data)[i]);
        printf("%s", end);
      }
      int main(void) {
        struct sample_integers integers = {
          .u8 = 255, .i8 = -128, .u16 = 0xfedc, .i16 = -2, .u32 = 0xfffffffe, .i32 = -3, .u64 = UINT64_MAX - 1,
          .i64 = INT64_MIN, .narrow_size = 0x80000000, .flag = 1, .mode = SAMPLE_MODE_WRITE,
          .status = SAMPLE_STATUS_BUSY, .delta = -5 };
        struct sample_shapes shapes = {
          .origin = { -1, { 1, 2 } }, .corners = { { 2, { 3, 4 } }, { 3, { 5, 6 } } }, .weights = { 7, 8, 65535 } };
        struct sample_shapes_point step = { .x = 9, .id = { 10, 11 } };
        struct sample_keywords keywords = { .class_ = 1, .default_ = 2 };
        uint8_t records[] = { 0, SAMPLE_KEYWORDS_TAG_OUT, 0, 1, 0xaa, 0, SAMPLE_KEYWORDS_TAG_FUNCTION, 0, 1, 'f' };
        struct sample_updater_request_prefix prefix = { SAMPLE_UPDATER_OPCODE_BEGIN };
        uint8_t uuid[] = SAMPLE_SAMPLE_UUID;
        dump(&integers, sizeof integers, " ");
        dump(&shapes, sizeof shapes, "");
        dump(&step, sizeof step, " ");
        dump(&keywords, sizeof keywords, "");
        dump(records, sizeof records, " ");
        dump(&prefix, sizeof prefix, " ");
        dump(uuid, sizeof uuid, "");
      }`;
    fs.writeFileSync(path.join(folder, 'main.c'), program);
    execFileSync('gcc', ['-std=c99', '-Wall', '-Wextra', '-Werror', '-pedantic', 'main.c'], { cwd: folder });
    const [integers, shapes, keywords, prefix, uuid] = `${execFileSync(path.join(folder, 'a.out'))}`.split(
      ' ',
    );

    expectBothWays(codec('Integers'), INTEGERS, bytes(integers));
    expectBothWays(codec('Shapes'), SHAPES, bytes(shapes));
    expectBothWays(
      codec('Keywords'),
      { class: 1, default: 2, out: bytes('aa'), function: 'f' },
      bytes(keywords),
    );
    expect([prefix, uuid]).toEqual(['10000000', '00112233445566778899aabbccddeeff']);
  });

  test('nests records, with big-endian tags and lengths', () => {
    const wire = '01000000 0001 001a 03000000 0001 0002 c3a9 0003 000c 07000000 0000000000000080';
    expectBothWays(codec('Summary'), SUMMARY, bytes(wire));
  });

  test('writes empty records, but none for an absent message', () => {
    expect(hex(codec('Result').encode({ state: 2 }))).toBe('0200000000010000');
  });

  test('skips unknown tags, and reads absent records as empty', () => {
    const decoded = codec('Records').decode(bytes('05000000 0007 0002 ffff 0103 0001 61 0103 0000'));
    expect(decoded).toEqual({ key: 5, input: bytes(''), digest: bytes('00000000'), labels: ['a', ''] });
  });

  test('fits 65,535 bytes in a record, and no more', () => {
    expect(
      hex(
        codec('Records')
          .encode({ input: Buffer.alloc(65535) })
          .subarray(4, 8),
      ),
    ).toBe('0001ffff');
    expect(() => codec('Records').encode({ input: Buffer.alloc(65536) })).toThrow(
      'input must be at most 65535',
    );
  });

  test('leaves no stale byte of the pool in its output', () => {
    for (const name of ['Integers', 'Shapes', 'WriteIn']) {
      const probe = Buffer.allocUnsafe(1);
      new Uint8Array(probe.buffer, probe.byteOffset).fill(0xff);
      expect(hex(codec(name).encode({}))).toMatch(/^0+$/);
    }
  });
});

describe('protobuf', () => {
  const includes = '/usr/include/google/protobuf/descriptor.proto';
  const protoc = (name, input) =>
    execFileSync(
      'protoc',
      ['-I', path.join(ROOT, 'protocols'), '-I', path.dirname(SAMPLE), `--encode=sample.${name}`, SAMPLE],
      { input },
    );

  testIf(findProgram('protoc') && findProgram(includes), 'protoc and its includes').each([
    [
      'Integers',
      INTEGERS,
      `u8: 255 i8: -128 u16: 0xfedc i16: -2 u32: 0xfffffffe i32: -3 u64: 18446744073709551614
       i64: -9223372036854775808 narrow_size: 0x80000000 flag: true mode: WRITE status: STATUS_BUSY delta: -5`,
    ],
    [
      'Shapes',
      SHAPES,
      String.raw`origin { x: -1 id: "\x01\x02" } corners { x: 2 id: "\x03\x04" } corners { x: 3 id: "\x05\x06" }
       weights: [7, 8, 65535] path { x: 9 id: "\x0a\x0b" }`,
    ],
    [
      'Summary',
      SUMMARY,
      'tests: 1 results { state: 3 name: "é" failure { line: 7 info: 9223372036854775808 } }',
    ],
    ['Modes', { modes: [200, 0] }, 'modes: [WRITE, READ]'],
  ])('%s matches protoc', (name, message, text) => {
    expectBothWays(sample[name].codecs[PROTOBUF], message, protoc(name, text));
  });

  test('skips unknown fields, and reads lists that are not packed', () => {
    expect(sample.Modes.codecs[PROTOBUF].decode(bytes('08c801 7a02ffff 0800'))).toEqual({ modes: [200, 0] });
  });
});

describe('MessagePack', () => {
  const key = (name) => (0xa0 + name.length).toString(16) + hex(name);

  test('is a plain map in the formats of the specification', () => {
    expectBothWays(
      sample.WriteIn.codecs[MSGPACK],
      { handle: 2n ** 63n + 1n, lba: 0x100n, offset: 0x41, data: bytes('0102') },
      bytes(
        `84 ${key('handle')} cf8000000000000001 ${key('lba')} cd0100 ${key('offset')} 41 ${key('data')} c4020102`,
      ),
    );
    const failure = `82 ${key('line')} 07 ${key('info')} cf8000000000000000`;
    const result = `83 ${key('state')} 03 ${key('name')} a2c3a9 ${key('failure')} ${failure}`;
    expectBothWays(
      sample.Summary.codecs[MSGPACK],
      SUMMARY,
      bytes(`82 ${key('tests')} 01 ${key('results')} 91 ${result}`),
    );
  });

  test('writes names as in the .proto, and also reads them in lowerCamelCase', () => {
    const codec = sample.Integers.codecs[MSGPACK];
    expect(hex(codec.encode({ narrowSize: 5n }))).toContain(`${key('narrow_size')}05`);
    for (const name of ['narrow_size', 'narrowSize']) {
      const decoded = codec.decode(bytes(`83 ${key(name)} 05 ${key('unknown')} 90 ${key('flag')} c0`));
      expect(decoded).toMatchObject({ narrowSize: 5n, flag: false });
    }
  });
});

describe('services', () => {
  test('a client call reaches the provider through dispatch', async () => {
    const { sampleProtocol } = sample;
    const provider = { new: (request) => ({ class: request.class + 1 }), write: () => undefined };
    const seen = [];
    const client = sampleProtocol.createClient({
      async call({ opcode, request, reply }, message, options) {
        seen.push([opcode, options]);
        const received = request.codecs[0].decode(request.codecs[0].encode(message));
        return reply.codecs[0].decode(
          reply.codecs[0].encode(sampleProtocol.dispatch(provider, opcode, received)),
        );
      },
    });
    expect(await client.new({ class: 1 }, { timeout: 9 })).toMatchObject({ class: 2, function: '' });
    expect(await client.write({})).toBeUndefined();
    expect(seen).toEqual([
      [2, { timeout: 9 }],
      [0x105, undefined],
    ]);
  });

  test('a protocol carries its annotations', () => {
    expect(sample.sampleProtocol).toMatchObject({
      inlineControl: false,
      instances: [
        { name: 'sample', uuid: '00112233-4455-6677-8899-aabbccddeeff' },
        { name: 'sample-protobuf', protobufAliasOf: 'sample' },
      ],
      operations: { run: { opcode: 0, repeatable: true }, write: { repeatable: false } },
    });
    const { inlineControl, instances, statuses } = sample.updaterProtocol;
    expect([inlineControl, instances, statuses]).toEqual([true, [], { STATUS_BUSY: -2 }]);
  });

  test('the reference page gives offsets, and keeps comments as text', () => {
    const page = fs.readFileSync(path.join(folder, 'reference.md'), 'utf8');
    expect(page).toContain('| `offset` | u32 | offset 16 | 3 |');
    expect(page).toContain(String.raw`| Writes \| one \*/ block \<b\>now\</b\> ??/ |`);
  });
});
