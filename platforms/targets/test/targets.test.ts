import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { checkMemoryAccess, REGION_NAMES } from '../../../components/platform/memory-map.js';
import { scratchFolder } from '../../../components/testing/test/scratch.js';
import { trustwire } from '../../../deployments/test/harness.js';
import { parseTarget } from '../load-target.js';

const resolve = (targets, name = 'T') =>
  parseTarget(
    Buffer.from(typeof targets === 'string' ? targets : JSON.stringify(targets)),
    name,
    'targets.json',
  );
const region = (name, start, size) => ({ [`${name}-start`]: start, [`${name}-size`]: size });

const BOARD = {
  Base: {
    public: false,
    core: null,
    config: { 'secure-rom-start': { help: 'Where', value: '0x1000' }, 'shared-ram-start': { help: 'Unset' } },
  },
  T: {
    inherits: ['Base'],
    core: 'Cortex-M33',
    overrides: {
      'target.secure-rom-size': '0x1000',
      ...region('non-secure-rom', 0x2000, 0x2000),
      ...region('secure-ram', '0x8000', '1024'),
      ...region('shared-ram', '0X8400', 256),
      ...region('non-secure-ram', 0x8500, 0x300),
    },
  },
};

describe('inheritance', () => {
  test('takes a plain attribute from the first ancestor, depth first, but never "public"', () => {
    const { attributes, ancestry } = resolve({
      Root: { core: 'root', public: false },
      A: { inherits: ['Root'] },
      B: { core: 'b', size: 1 },
      T: { inherits: ['A', 'B'] },
    });
    expect([ancestry, attributes]).toEqual([['T', 'A', 'Root', 'B'], { core: 'root', size: 1 }]);
  });

  test('applies _add and _remove from the nearest definition down', () => {
    const { attributes } = resolve({
      Root: { macros: ['LOST'], device_has: [] },
      A: { inherits: ['Root'], macros: ['X=1', 'XY', 'Z'], device_has_add: ['SPI', 'I2C'] },
      B: { inherits: ['Root'], device_has_add: ['TRNG'] },
      T: { inherits: ['A', 'B'], macros_remove: ['X'], macros_add: ['W'], device_has_remove: ['I2C'] },
    });
    expect(attributes).toEqual({ macros: ['XY', 'Z', 'W'], device_has: ['TRNG', 'SPI'] });
  });

  test('takes the last of a repeated key, with a warning', () => {
    expect(resolve('{"T": {"core": "a", "core": "b"}}')).toMatchObject({
      attributes: { core: 'b' },
      warning: expect.stringContaining('targets.json:1:'),
    });
  });

  test('resolves a ladder of diamonds without walking every path', () => {
    const ladder = Array.from({ length: 100 }, (_, rung) => [
      `L${rung}`,
      { inherits: rung < 98 ? [`L${rung + 1}`, `L${rung + 2}`] : [] },
    ]);
    expect(resolve(Object.fromEntries(ladder), 'L0').ancestry).toHaveLength(100);
  });

  test.each([
    [{ T: { inherits: ['A'] }, A: { inherits: ['T'] } }, 'in a circle: T → A → T'],
    [{ T: { inherits: ['Bsae'] }, Base: {} }, 'no target "Bsae" for T to inherit (did you mean "Base"?)'],
    [{ T: { inherits: ['constructor'] } }, 'no target "constructor"'],
    [{ T: { macros_add: [1] } }, 'T.macros_add must be a list of names'],
    [{ T: { overrides: [] } }, 'T.overrides must be an object'],
    [{ T: { overrides: { 'secure-ram-start': 0 } } }, 'needs both'],
    [{ T: { overrides: region('secure-ram', '1k', 1) } }, 'secure-ram-start is "1k"'],
    [[], 'one entry for each target'],
  ])('refuses %j', (targets, message) => expect(() => resolve(targets)).toThrow(message));
});

test('regions are refused exactly when two share a byte', () => {
  const spans = fc.array(fc.tuple(fc.nat(40), fc.nat(12)), { maxLength: 5 });
  const property = fc.property(spans, (list) => {
    const bytes = list.flatMap(([start, size]) => Array.from({ length: size }, (_, index) => start + index));
    const attempt = () =>
      resolve({
        T: {
          overrides: Object.assign({}, ...list.map((span, index) => region(REGION_NAMES[index], ...span))),
        },
      });
    if (new Set(bytes).size < bytes.length) expect(attempt).toThrow('overlaps');
    else expect(attempt().regions).toHaveLength(list.filter(([, size]) => size > 0).length);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

describe('the memory check', () => {
  const { regions } = resolve(BOARD);
  const allows = (world, access, address, size = 4) =>
    checkMemoryAccess(regions, { world, access, address, size });

  // Mbed's SPM porting guide, for secure RAM, secure flash, non-secure RAM and non-secure flash. "?" is left to the target.
  test.each([
    ['non-secure', 'read', 'XXVV'],
    ['non-secure', 'write', 'XXV?'],
    ['non-secure', 'execute', 'XXXV'],
    ['secure', 'read', 'VVVV'],
    ['secure', 'write', 'VVV?'],
    ['secure', 'execute', 'XVX?'],
  ])('%s %s is %s', (world, access, row) => {
    const found = [0x8000, 0x1000, 0x8500, 0x2000].map((address, index) =>
      row[index] === '?' ? '?' : allows(world, access, address) ? 'V' : 'X',
    );
    expect(found.join('')).toBe(row);
  });

  test('needs every byte of a range', () => {
    expect([allows('non-secure', 'write', 0x8400, 0x400), allows('secure', 'read', 0x8000, 0x800)]).toEqual([
      true,
      true,
    ]);
    const refused = [
      [0x83ff, 2],
      [0x8400, 0x401],
      [0x3fff, 0x4402],
      [0x8400, 2 ** 53],
      [NaN, 1],
      [0x8400, 0.5],
    ];
    expect(refused.filter((range) => allows('non-secure', 'read', ...range))).toEqual([]);
  });
});

test('trustwire target draws a map, and refuses an overlap', async () => {
  const cwd = scratchFolder({
    'targets.json': { ...BOARD, Bad: { inherits: ['T'], overrides: { 'secure-ram-size': 1025 } } },
  });
  const [good, bad] = await Promise.all(
    ['T', 'Bad'].map((name) => trustwire(['target', 'targets.json', name], { cwd })),
  );
  expect(good.stdout).toMatch(
    /0x00004000 \+-+\+\n +: \(unmapped\) +16 KiB :\n0x00008000 \+-+\+\n +\| secure-ram +1 KiB \|/,
  );
  expect(good.stdout).toMatch(/non-secure write +- +yes +- +yes +yes/);
  expect(bad).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('secure-ram (0x00008000-0x00008400) overlaps shared-ram'),
  });
});
