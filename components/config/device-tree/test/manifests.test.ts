import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { builtInComponents as components } from '../../../../deployments/registry/index.js';
import { loadManifest } from '../../../../deployments/runtime/load-manifest.js';
import { referenceManifest, trustwire } from '../../../../deployments/test/harness.js';
import { testWith } from '../../../testing/test/outside-programs.js';
import { scratchFolder } from '../../../testing/test/scratch.js';
import { readManifestSource } from '../../manifest-source.js';
import { convertTree } from '../convert.js';
import { dtc } from './dtc.js';

// Jest cannot link modules that are imported at the same time.
for (const load of Object.values(components)) await load();

const GUID = '7d1e0c44-52b9-4a63-8f07-c3a95e6b1d28';
const OWNER = '0c9b7e21-64d3-48fa-b5e0-19a7f3c2d846';
const BLOCK_DEV = `block-dev {
  compatible = "tforg,ts-block-dev";
  partitions {
    compatible = "tforg,ts-block-partitions";
    boot {
      guid = "${GUID}";
      start-lba = <0x41424300>;
      end-lba = <0x1 0x00000003>;
      attr = /bits/ 64 <(1 << 60)>;
      owner = "${OWNER}";
    };
  };
};`;
const boot = {
  guid: GUID,
  'start-lba': 0x41424300,
  'end-lba': 2 ** 32 + 3,
  attr: '0x1000000000000000',
  owner: OWNER,
};
const blockDev = {
  compatible: 'tforg,ts-block-dev',
  partitions: { compatible: 'tforg,ts-block-partitions', boot },
};
const BOARD = `/dts-v1/;
/ {
  compatible = "acme,board", "arm,ffa-manifest-1.0";
  #address-cells = <2>;
  cpus { cpu@0 { reg = <0>; }; };
  soc {
    user = <&disk>;
    spare { compatible = "tforg,ts-block-dev"; status = "disabled"; };
    disk: ${BLOCK_DEV}
  };
};
&disk { status = "okay"; #size-cells = <0>; };`;

const read = (name, files) => readManifestSource(path.join(scratchFolder(files), name), components);
const convert = async (input, name, to) => convertTree(Buffer.from(input), name, to, { components });
const toJson = async (input, name) => JSON.parse(await convert(input, name, 'json'));

async function expectRoundTrip(tree, expected = tree) {
  const source = await convert(JSON.stringify(tree), 'a.json', 'dts');
  expect(await toJson(dtc(source), 'a.dtb')).toEqual(expected);
  expect(await toJson(source, 'a.dts')).toEqual(expected);
  return String(source);
}

describe('JSON to source, through dtc and back', () => {
  testWith('dtc')('a deployment uses cells, phandles and byte strings, and comes back the same', async () => {
    const tree = referenceManifest();
    tree.devices['block-dev'].gpt = false;
    tree.clients.flash = { uuid: OWNER };
    tree.devices.cipher.backend = '&/devices/flash';
    tree.services['block-storage'].clients = ['&a', '&b'];
    tree.services['protected-storage'].clients = ['&a', OWNER];
    tree.devices['block-dev']['type-guids'] = [];
    tree.devices.cipher.salt = '00ff10';
    const source = await expectRoundTrip(tree);
    for (const line of [
      'backend = <&flash>;',
      'gpt = <0>;',
      'salt = [00 ff 10];',
      'attr = /bits/ 64 <0x1000000000000000>;',
      'clients = <&a &b>;',
    ]) {
      expect(source).toContain(line);
    }
    expect(source).not.toContain('trustwire,json');
  });

  testWith('dtc')('a numeral comes back as a number, and bytes that look like text stay bytes', async () => {
    const tree = (size) => ({
      a: { compatible: 'trustwire,ram-block-store', 'block-size': size },
      b: { compatible: 'trustwire,encrypted-block-store', salt: '41424300' },
    });
    await expectRoundTrip(tree('0x200'), tree(512));
  });

  testWith('dtc')('any JSON survives', async () => {
    const name = fc.oneof(
      fc.constantFrom(
        'a',
        'b-c',
        'n@1',
        'name',
        'status',
        'reg',
        'phandle',
        'item-0',
        '#if',
        'clients',
        'soc',
        'trustwire,json',
      ),
      fc.string({ maxLength: 3 }),
    );
    const text = fc.oneof(
      fc.string({ unit: 'binary', maxLength: 4 }),
      fc.string(),
      fc.constantFrom('disabled', '&a', '/* x */', '\n#error', '\u2028#error'),
    );
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.oneof(text, fc.integer(), fc.maxSafeNat(), fc.constantFrom(true, false, null, 1.5, 0x41424300)),
        fc.array(tie('value'), { maxLength: 3 }),
        fc.dictionary(name, tie('value'), { maxKeys: 4 }),
      ),
    }));
    const samples = Object.fromEntries(
      fc.sample(value, { seed: 8, numRuns: 400 }).map((sample, index) => [`s${index}`, sample]),
    );
    await expectRoundTrip(samples);
    await expectRoundTrip({ compatible: 'trustwire,deployment', ...samples });
  });
});

describe('a board', () => {
  testWith('dtc')('gives its enabled block-dev node from source, blob and converted JSON', async () => {
    const files = {
      'b.dts': BOARD,
      'b.dtb': dtc(BOARD),
      unnamed: dtc(BOARD),
      'b.json': await convert(BOARD, 'b.dts', 'json'),
    };
    for (const name of Object.keys(files))
      expect(await read(name, files)).toEqual({ devices: { 'block-dev': blockDev } });
  });

  test('an excerpt may lack its root and the semicolons of its properties, and be saved as UTF-16', async () => {
    const excerpt = Buffer.from(
      `\ufeff${BLOCK_DEV.replace(/(?<!\});/g, '').replaceAll('\n', '\r\n')}`,
      'utf16le',
    );
    expect(await read('B.DTS', { 'B.DTS': excerpt })).toEqual({ devices: { 'block-dev': blockDev } });
  });

  test('a deployment may be one node of it', async () => {
    const text = `/ { a { }; secure { compatible = "trustwire,deployment"; clients { x: a { uuid = "${OWNER}"; }; };
      listeners { l { compatible = "trustwire,unix-socket"; client = &x; }; }; }; };`;
    expect((await read('b.dts', { 'b.dts': text })).listeners.l.client).toBe('&a');
  });

  testWith('dtc')("a user's module gives the types of its own component", async () => {
    const module = `import { defineComponent, property, z } from 'trustwire/extend';
      export default defineComponent({ compatible: 'acme,x', kind: { name: 'x' }, description: '', schema: z.strictObject({ big: property.uint64(), on: z.boolean() }), create() {} });`;
    const blob = dtc(
      '/dts-v1/; / { compatible = "trustwire,deployment"; modules = "x.ts"; devices { x { compatible = "acme,x"; big = <1 0>; on = <0>; }; }; };',
    );
    expect((await read('m.dtb', { 'm.dtb': blob, 'x.ts': module })).devices.x).toEqual({
      compatible: 'acme,x',
      big: 2 ** 32,
      on: false,
    });
  });

  test.each([
    ['/ { compatible = "acme,board"; };', 'no enabled node is compatible with'],
    [
      '/ { d { compatible = "tforg,ts-block-dev"; backend = <7>; }; };',
      'b.dts: /d/backend: no node has the phandle 0x7',
    ],
  ])('%s is refused', async (text, message) => {
    await expect(read('b.dts', { 'b.dts': text })).rejects.toThrow(message);
  });
});

describe('$include', () => {
  const including = async (node, board = BOARD) =>
    (await read('m.json', { 'm.json': { devices: { d: { $include: 'b.dts', ...node } } }, 'b.dts': board }))
      .devices.d;

  test.each([undefined, '/soc/block-dev', 'disk', '&disk', 'block-dev'])('$node may be %s', async ($node) => {
    expect(await including({ $node, backend: '&flash' })).toEqual({ ...blockDev, backend: '&flash' });
  });

  test('overrides merge into child nodes, and null removes', async () => {
    const node = await including({ partitions: { boot: { owner: '&app', attr: null } } });
    expect(node.partitions.boot).toEqual({ ...boot, owner: '&app', attr: undefined });
  });

  test.each([
    [{ $node: '/soc/blok-dev' }, BOARD, 'did you mean "/soc/block-dev"?'],
    [{}, BOARD.replace('disabled', 'okay'), 'could be meant (/soc/spare, /soc/block-dev)'],
    [{ $include: 'm.json' }, BOARD, '/devices/d: "$include" takes a .dts or .dtb file'],
    [{ $include: 'lost.dtb' }, BOARD, 'no such file'],
  ])('%j is refused', async (node, board, message) => {
    await expect(including(node, board)).rejects.toThrow(message);
  });

  testWith('dtc')('a manifest given as an object takes a node from a blob by its symbol', async () => {
    const folder = scratchFolder({ 'b.dtb': dtc(BOARD, { flags: ['-@'] }) });
    const { nodes } = await loadManifest({ devices: { d: { $include: 'b.dtb', $node: 'disk' } } }, folder);
    expect(nodes.get('/devices/d').config.partitions.boot.guid).toBe(GUID);
  });
});

testWith('dtc')(
  'the command converts both ways, and check lists the partitions of a lone block-dev node',
  async () => {
    const cwd = scratchFolder({ 'b.dtb': dtc(`/dts-v1/; / { ${BLOCK_DEV} };`), 'bad.dts': '/ { a = ; };' });
    const checked = JSON.parse((await trustwire(['check', 'b.dtb', '--json'], { cwd })).stdout);
    expect(checked.devices['block-dev'].partitions.boot).toMatchObject(boot);
    expect(checked.notes.join()).toContain('no backend');

    await trustwire(['convert', 'b.dtb', 'b.json'], { cwd });
    const { bytes } = await trustwire(['convert', '-', '-'], {
      cwd,
      input: fs.readFileSync(path.join(cwd, 'b.json')),
    });
    expect(await toJson(dtc(bytes), 'again.dtb')).toEqual({ 'block-dev': blockDev });
    expect(await trustwire(['convert', 'bad.dts', 'bad.json'], { cwd })).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('bad.dts:1:'),
    });
    expect(fs.existsSync(path.join(cwd, 'bad.json'))).toBe(false);
  },
);
