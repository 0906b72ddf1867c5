import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { testWith } from '../../../testing/test/outside-programs.js';
import { scratchFolder } from '../../../testing/test/scratch.js';
import { linkPartitions } from '../link-partitions.js';
import { parsePartition, readPartition } from '../partition-manifest.js';
import { parseYaml } from '../yaml-file.js';

const service = (name, sid, more = {}) => ({ name, sid, connection_based: false, ...more });
const manifest = (more = {}) => ({
  psa_framework_version: 1.1,
  name: 'ONE',
  type: 'APPLICATION-ROT',
  priority: 'NORMAL',
  model: 'SFN',
  services: [service('A', '0x100')],
  ...more,
});
const partition = (name, services, more = {}) => parsePartition(manifest({ name, services, ...more }), name);

describe('one manifest', () => {
  test('FF-M 1.0 is IPC and connection-based, with signals above the reserved four', async () => {
    const folder = scratchFolder({
      'old.yaml': `psa_framework_version: 1.0\nname: OLD\ntype: PSA-ROT\npriority: LOW\nentry_point: main
stack_size: "0x400"\nservices: [{name: A, sid: 0xF000}, {name: B, sid: "0xF001", non_secure_clients: yes},]
irqs: [{source: 17, signal: TICK}]`,
    });
    expect(await readPartition(path.join(folder, 'old.yaml'))).toMatchObject({
      frameworkVersion: '1.0',
      model: 'IPC',
      entry: 'main',
      stackSize: 1024,
      services: [
        { sid: 0xf000, signal: 0x10, version: 1, versionPolicy: 'STRICT', nonSecureClients: false },
        { sid: 0xf001, signal: 0x20, connectionBased: true, nonSecureClients: true },
      ],
      irqs: [{ source: 17, signalName: 'TICK', signal: 0x80000000, handling: 'SLIH' }],
    });
  });

  test('a dual partition takes the model that it is given', () => {
    const dual = manifest({ model: 'dual', entry_point: 'main', entry_init: 'init' });
    expect(parsePartition(dual, 'm', { dualModel: 'SFN' })).toMatchObject({ model: 'SFN', entry: 'init' });
    expect(parsePartition(dual, 'm')).toMatchObject({ model: 'IPC', entry: 'main' });
  });

  test.each([
    [{ psa_framework_version: 2 }, 'write the number 1.0 or 1.1'],
    [{ type: 'ROT' }, '"type" is not valid'],
    [{ priority: undefined }, '"priority" is missing'],
    [{ name: 'A */ B' }, 'as in a C name'],
    [{ model: undefined }, '"model" is missing'],
    [{ model: 'IPC' }, '"entry_point" is missing'],
    [{ services: [] }, 'at least one service or IRQ'],
    [{ services: [{ name: 'A', sid: 1 }] }, 'lacks "connection_based"'],
    [{ services: [{ name: 'A' }] }, '"services[0].sid" is missing'],
    [{ services: [service('A', 1, { verison: 1 })] }, 'did you mean "version"?'],
    [{ services: [service('A', 1, { stateless_handle: 33 })] }, 'from 1 to 32'],
    [{ services: Array.from({ length: 29 }, (_, i) => service(`S${i}`, i)) }, 'the limit is 28'],
    [{ irqs: [{ source: 1, name: 'A' }] }, 'the signal A_SIGNAL'],
    [{ irqs: [{ source: 1, signal: 'X' }] }, '"irqs[0].name" is missing'],
    [{ mmio_regions: [{ base: 0 }] }, 'a "base" and a "size"'],
    [{ stack_sise: 1 }, 'did you mean "stack_size"?'],
  ])('fault %#', (edit, message) => {
    expect(() => parsePartition(manifest(edit), 'm.json')).toThrow(message);
  });
});

describe('partitions together', () => {
  test('automatic stateless handles fill the gaps, and providers come first', () => {
    const caller = partition('P', [service('A', 1), service('B', 2, { version: 3 })], {
      dependencies: ['C', 'ELSEWHERE'],
      weak_dependencies: ['ABSENT'],
    });
    const provider = partition('Q', [service('C', 3, { stateless_handle: 2 })]);
    const linked = linkPartitions([caller, provider]);
    const handles = ['A', 'B', 'C'].map((name) => linked.statelessHandles.get(name).value);
    expect(handles).toEqual([0x40000100, 0x40000302, 0x40000101]);
    expect([...linked.providers.keys()]).toEqual([provider, caller]);
    expect(linked.unresolved).toEqual([{ partition: caller, dependency: 'ELSEWHERE' }]);
  });

  test.each([
    ['P', [service('B', 2)], {}, 'partition name P is already used'],
    ['Q', [service('A', 2)], {}, 'service name A is already used'],
    ['Q', [service('B', '0x01')], {}, 'SID 0x00000001 is already used by P'],
    ['Q', [service('B', 2, { stateless_handle: 1 })], {}, 'stateless handle 1 is already used'],
    ['Q', [service('B', 2)], { weak_dependencies: ['A'] }, 'the cycle P -> Q -> P'],
  ])('clash %#', (name, services, more, message) => {
    const first = partition('P', [service('A', 1, { stateless_handle: 1 })], { dependencies: ['B'] });
    expect(() => linkPartitions([first, partition(name, services, more)])).toThrow(message);
  });

  test('there are at most 32 stateless services', () => {
    const many = Array.from({ length: 33 }, (_, i) => partition(`P${i}`, [service(`S${i}`, i)]));
    expect(linkPartitions(many.slice(1)).statelessHandles.size).toBe(32);
    expect(() => linkPartitions(many)).toThrow('the limit is 32');
  });
});

describe('YAML', () => {
  testWith('/usr/bin/python3', '/usr/lib/python3/dist-packages/yaml')('reads as PyYAML does', async () => {
    const text = `a: [y, n, yes, Off, ~, 010, 089, 0x1F, -0x10, 0b11, 1_000, 1:30, 1e3, 1.5e+3, .5, 0o7, '1']
base: &base {p: 1, q: 2}\nmerged: {<<: *base, q: 3}\nflow: {"k":1, 'l': [1, 2,],}`;
    const script = 'import json, sys, yaml; print(json.dumps(yaml.safe_load(sys.stdin)))';
    const expected = execFileSync('/usr/bin/python3', ['-c', script], { input: text, encoding: 'utf8' });
    expect(await parseYaml(text, 'f')).toEqual(JSON.parse(expected));
  });

  test.each([
    ['a: 1\nb: [', /^f:2:\d+: this is not valid YAML/],
    ['a: 1\na: 2', 'f:2:1: "a" appears twice'],
    ['a: &x [*x]', 'inside its own anchor'],
    ['a: 1\n---\nb: 2', 'second YAML document'],
    ['['.repeat(100000), 'limit of 64'],
  ])('fault %#', async (text, message) => {
    await expect(parseYaml(text, 'f')).rejects.toThrow(message);
  });
});
