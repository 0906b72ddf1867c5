import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { testWith } from '../../../testing/test/outside-programs.js';
import { scratchFolder } from '../../../testing/test/scratch.js';
import { readDtb, writeDtb } from '../dtb.js';
import { readDts } from '../dts-reader.js';
import { dtc } from './dtc.js';

/** The bytes of every property, by node. */
const contents = (root) =>
  Object.fromEntries(
    root
      .all()
      .map((node) => [
        node.path,
        Object.fromEntries([...node.properties].map(([name, { bytes }]) => [name, bytes.toString('hex')])),
      ]),
  );
const source = (body) => `/dts-v1/;\n/ {\n${body}\n};\n`;

const BOARD = String.raw`/dts-v1/;
/memreserve/ 0x1000 (1 << 12);
/include/ "soc.dtsi"
/* A comment with a "quote, and // this. */
/ {
  #address-cells = <1>; // it's one
  text = "a\tb\"c\\ \x41\101 é // /* kept */", "", "second";
  mixed = start: "a", <1 mid: 2 &uart>, [00 ff1A], &flash, /bits/ 16 <0x1234 (-1)> end:;
  wide = /bits/ 64 <0x1000000000000000 18446744073709551615ULL>;
  small = /bits/ 8 <'a' '\n' '"' 010>;
  empty;
  no-cells = <>;
  by-path = <&{/soc/flash@8000000} &second &fixed>, &{/soc/uart@4000,1};
  gone = <1>;
  fixed: fixed { phandle = <2>; };
  /omit-if-no-ref/ unused { };
  doomed: doomed { inner { }; };
};
&first { size = <(2 * 1024)>; added { again = <&first>; }; };
extra: &{/soc} { /delete-node/ old; /omit-if-no-ref/ kept { }; };
/ { /delete-property/ gone; soc { late = <&extra>; }; };
/delete-node/ &doomed;
`;
const SOC = `/ { soc {
  first: second: flash: flash@8000000 { size = <1>; };
  uart: uart@4000,1 { vendor,clock-hz+x? = <115200>; };
  old { };
  kept { };
}; };`;

describe('source', () => {
  testWith('dtc')(
    'gives the bytes that dtc gives, with several labels on a node and paths with unit addresses',
    async () => {
      const cwd = scratchFolder({ 'soc.dtsi': SOC });
      const ours = await readDts(BOARD, path.join(cwd, 'board.dts'));
      expect(contents(ours)).toEqual(contents(readDtb(dtc(BOARD, { cwd }), 'blob')));
      expect(contents(ours)['/']['by-path']).toMatch(/^000000030000000300000002/);
      const decompile = (input) =>
        execFileSync('dtc', ['-qs', '-I', 'dtb', '-O', 'dts', '-'], { input, encoding: 'utf8' });
      expect(decompile(writeDtb(ours))).toBe(
        decompile(dtc(BOARD, { cwd })).replace(/^\/memreserve.*\n/m, ''),
      );
    },
  );

  testWith('dtc')('computes random expressions as dtc does', async () => {
    const signs = '+ - * & | ^ << >> < > <= >= == != && ||'.split(' ');
    const { expression } = fc.letrec((tie) => ({
      expression: fc.oneof(
        { maxDepth: 4 },
        fc.constantFrom('0', '1', '7', '63', '64', '0xffffffff', '0x8000000000000000', "'A'"),
        fc
          .tuple(tie('expression'), fc.constantFrom(...signs), tie('expression'))
          .map((parts) => parts.join(' ')),
        fc
          .tuple(fc.constantFrom('-', '~', '!', '1000 / 7 % 5 + '), tie('expression'))
          .map(([sign, inner]) => `${sign}(${inner})`),
        fc
          .tuple(tie('expression'), tie('expression'), tie('expression'))
          .map(([a, b, c]) => `${a} ? ${b} : ${c}`),
      ),
    }));
    const text = source(
      fc
        .sample(expression, { seed: 5, numRuns: 500 })
        .map((one, i) => `p${i} = /bits/ 64 <(${one})>;`)
        .join('\n'),
    );
    expect(contents(await readDts(text, 'a.dts'))).toEqual(contents(readDtb(dtc(text), 'blob')));
  });

  testWith('dtc', 'cpp')('preprocesses as cpp does', async () => {
    const text = `/dts-v1/;
#include <sizes.h>
#include "include/sizes.h"
#define NODE(name, n) name##_l: name { id = <n>; text = #name; }
#define LIST(...) <__VA_ARGS__>
#define SELF SELF
/ {
  #size-cells = <0>;
  size = <MIB(2) KIB(KIB(1))>; kept = "KIB(1)"; SELF = LIST(__COUNTER__ __COUNTER__);
#if defined(NOTHING) || KIB(1) < 1000
#error not reached
#elif -1 < 0 && !UNSET
  branch = <2>;
#else
  branch = <3>;
#endif
#undef MIB
#ifdef MIB
#if 1
  wrong;
#endif
#endif
  NODE(a,
       (1 + 2));
};`;
    const header =
      '#ifndef SIZES\n#define SIZES\n#include "sizes.h"\n#define KIB(n) ((n) * \\\n 1024) /* why */\n#define MIB(n) KIB(KIB(n))\n#endif\n';
    const cwd = scratchFolder({ 'include/sizes.h': header });
    const expanded = execFileSync(
      'cpp',
      ['-nostdinc', '-undef', '-Iinclude', '-x', 'assembler-with-cpp', '-'],
      { input: text, cwd, encoding: 'utf8' },
    );
    const expected = contents(readDtb(dtc(expanded), 'blob'));
    expect(contents(await readDts(text, path.join(cwd, 'a.dts')))).toEqual(expected);
    expect(contents(await readDts(expanded, 'a.dts'))).toEqual(expected);
  });

  const doubling = Array.from({ length: 40 }, (_, i) => `#define M${i + 1} M${i} M${i}`).join('\n');
  test.each([
    [source('a = <1>\nb;'), 'a.dts:3: expected ";", but found "b"'],
    [
      source('/* two\nlines */ a = <&flsh>;\nflash: n { };'),
      'a.dts:4: no node has the label flsh (did you mean "flash"?)',
    ],
    [source('a = <&{/n@1}>;'), 'a.dts:3: no node has the path /n@1'],
    [source('a = <0x100000000>;'), 'write /bits/ 64'],
    [source('a = <SIZE>;'), 'SIZE is not a number'],
    [source('a = <(1 / 0)>;'), 'divides by zero'],
    [source('a = [123];'), 'two hexadecimal digits'],
    [source('a;\na;'), 'a.dts:4: "a" appears twice'],
    [source('l: a { };\nl: b { };'), 'the label l is already on /a'],
    [source('a = "open;'), 'a.dts:3: this string has no end'],
    [source('/* open'), 'a.dts:3: this comment has no end'],
    [source('__proto__ { };'), 'cannot name a node'],
    ['/dts-v1/;\n/ { a {\n', 'a.dts:2: expected a property, a node or the "}" of /a, but the text ends here'],
    ['', 'expected the root node'],
    ['/dts-v1/; /plugin/;', 'this is an overlay'],
    ['\n#if 1\n', 'a.dts:2: this #if has no #endif'],
    ['#define F(a) a\n\nF(1, 2)', 'a.dts:3: F takes 1 arguments, not 2'],
    ['\n/include/ "lost.dtsi"', 'a.dts:2: the included file lost.dtsi is not in'],
    ['/dts-v1/;\n#include "bad.dtsi"', 'bad.dtsi:2: expected'],
    ['#include "loop.dtsi"', 'the includes form the cycle'],
    [source('n {'.repeat(10000)), 'nodes nest deeper than the limit'],
    [source(`a = <${'('.repeat(10000)}`), 'expression nests deeper than the limit'],
    [`#define M0 ${'x'.repeat(1000)}\n${doubling}\nM40`, 'macros expand past the limit'],
  ])('fault %# names its place and cause', async (text, message) => {
    const folder = scratchFolder({ 'bad.dtsi': '/ {\n = };', 'loop.dtsi': '/include/ "loop.dtsi"' });
    await expect(readDts(text, path.join(folder, 'a.dts'))).rejects.toThrow(message);
  });
});

describe('blob', () => {
  const small = source('compatible = "x"; n@1 { a = <1 2>; b; m { c = "text"; }; };');
  const place =
    /^b\.dtb: the device tree's (header|structure block|strings block) is damaged at offset 0x[\da-f]+: /;
  const problemOf = (blob) => {
    try {
      return void readDtb(blob, 'b.dtb');
    } catch (error) {
      return error.message;
    }
  };

  testWith('dtc')('version 16 and padding read alike', () => {
    expect(contents(readDtb(dtc(small, { flags: ['-V', '16', '-p', '64'] }), 'b'))).toEqual(
      contents(readDtb(dtc(small), 'b')),
    );
  });

  testWith('dtc')(
    'every truncation, and every changed byte that is noticed, names a structure and an offset',
    () => {
      const blob = dtc(small);
      const truncated = [...blob.keys()].map((length) => problemOf(blob.subarray(0, length)));
      expect(truncated.filter((message) => !place.test(message) || !message.includes('truncated'))).toEqual(
        [],
      );
      const changed = [...blob.keys()].flatMap((at) =>
        [1, 0x80, 0xff].map((mask) =>
          problemOf(blob.map((byte, index) => (index === at ? byte ^ mask : byte))),
        ),
      );
      expect(changed.filter((message) => message && !place.test(message))).toEqual([]);
      expect(changed[3 * 59 + 1]).toContain('structure block is damaged at offset 0x38: the token 0x81');
    },
  );

  testWith('dtc')('nesting has a limit', () => {
    expect(problemOf(dtc(source('n {'.repeat(100) + '};'.repeat(100))))).toContain(
      'deeper than the limit of 60',
    );
  });
});
