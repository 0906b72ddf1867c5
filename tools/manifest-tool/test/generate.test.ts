import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from '@jest/globals';
import { testWith } from '../../../components/testing/test/outside-programs.js';
import { scratchFolder } from '../../../components/testing/test/scratch.js';
import { generateManifestFiles } from '../generate.js';

const config = (level = 2, backend = 'IPC') =>
  `#define TFM_ISOLATION_LEVEL ${level} /* why */\r\n#define CONFIG_TFM_SPM_BACKEND ${backend}\r\n#define WITH_TIMER ON\r\n#define WITH_SPARE\r\n`;
const timer = {
  psa_framework_version: 1.0,
  name: 'TIMER_SP',
  type: 'PSA-ROT',
  priority: 'HIGH',
  entry_point: 'timer_main',
  services: [{ name: 'TIMER', sid: '0xF000', version: 2 }],
  irqs: [{ source: 5, signal: 'TICK' }],
};
const list = (more = {}) => ({
  manifest_list: [
    { description: 'Timer', manifest: 'timer.json', conditional: 'WITH_TIMER', pid: 300, ...more },
    { description: 'Spare', manifest: 'absent.json', conditional: 'WITH_SPARE' },
    { description: 'Echo', manifest: 'echo.yaml', output_path: 'echo' },
  ],
});
const inputs = {
  'config.h': config(),
  'list.yaml': list(),
  'timer.json': timer,
  'echo.yaml': `{psa_framework_version: 1.1, name: ECHO_SP, type: APPLICATION-ROT, priority: LOW, model: SFN,
    services: [{name: ECHO, sid: 0x20, connection_based: false, stateless_handle: 3}],
    irqs: [{source: UART, name: RX, handling: FLIH}], dependencies: [TIMER]}`,
};

function run(edits = {}) {
  const folder = scratchFolder({ ...inputs, ...edits });
  const at = (name) => path.join(folder, name);
  const options = { outdir: at('out'), manifestLists: [at('list.yaml')], configFiles: [at('config.h')] };
  const fileList = 'files.yaml' in edits ? [at('files.yaml')] : undefined;
  const done = generateManifestFiles({ ...options, fileList }, () => {});
  return { at, done, read: (name) => fs.readFileSync(at(`out/${name}`), 'utf8') };
}

testWith('gcc')('the built-in headers compile, and hold the values that FF-M and TF-M assign', async () => {
  const { at, done } = run({
    'use.c': `typedef int psa_status_t, psa_flih_result_t, psa_msg_t;
#include "psa_manifest/pid.h"
#include "psa_manifest/sid.h"
#include "psa_manifest/timer.h"
#include "echo/psa_manifest/echo.h"
_Static_assert(TIMER_SP == 300 && ECHO_SP == 301 && TFM_MAX_USER_PARTITIONS == 2, "pid");
_Static_assert(TIMER_SID == 0xF000 && TIMER_VERSION == 2 && ECHO_SID == 32 && ECHO_HANDLE == 0x40000102, "sid");
_Static_assert(TIMER_SIGNAL == 16 && TICK == 1u << 31 && RX_SIGNAL == 1u << 31, "signals");
_Static_assert(TIMER_SP_MODEL_IPC && ECHO_SP_MODEL_SFN && !ECHO_SP_MODEL_IPC, "models");
int use(void) { return echo_sfn(0) + rx_flih(); }`,
  });
  expect((await done).partitions.map(({ enabled }) => enabled)).toEqual([true, false, true]);
  execFileSync('gcc', ['-fsyntax-only', '-Wall', '-Werror', '-I', at('out'), at('use.c')]);
});

test("in a tree laid out as TF-M's, its templates run with TF-M's variables", async () => {
  const { done, read } = run({
    'tools/templates/manifestfilename.template': '{{ manifest.psa_framework_version }} {{ manifest.entry }}',
    'tools/templates/partition_intermedia.template': '{{ attr.pid }} {{ numbered_priority }}',
    'tools/templates/partition_load_info.template': '{{ "%x" % load_order }} {{ manifest_out_basename }}',
    'files.yaml': { file_list: [{ template: 'all.template', output: 'deep/all.txt' }] },
    'all.template':
      '{{ config_impl.values() | list }} {{ stateless_services[1:3] | map(attribute="name") | join }}',
  });
  expect((await done).files).toHaveLength(7);
  expect(read('psa_manifest/timer.h')).toBe('1.0 timer_main');
  expect(read('echo/psa_manifest/echo.h')).toBe('1.1 0');
  expect(read('echo/auto_generated/intermedia_echo.c')).toBe('301 01');
  expect(read('echo/auto_generated/load_info_echo.c')).toBe('7f02 echo');
  expect(read('deep/all.txt')).toBe("['0', '1', 1, '0', 1, 1] ECHO");
});

test("outside the tree, a file list may name TF-M's sid.h template", async () => {
  const file_list = [{ template: 'interface/include/psa_manifest/sid.h.template', output: 'inc/sid.h' }];
  const { done, read } = run({ 'files.yaml': { file_list } });
  expect((await done).files).toHaveLength(4);
  expect(read('inc/sid.h')).toContain('#define ECHO_SID (0x00000020U)');
});

const agent = (client_id_base, irqBase = '-5') => ({
  'list.yaml': list({ non_ffm_attributes: ['ns_agent'] }),
  'timer.json': {
    ...timer,
    ns_agent: true,
    client_id_base,
    client_id_limit: '0xffffffff',
    irqs: [{ ...timer.irqs[0], client_id_base: irqBase, client_id_limit: '-1' }],
  },
});

test.each([
  ['SFN backend does not support isolation level 2', { 'config.h': config(2, 'SFN') }],
  ['cannot run the IPC partition TIMER_SP', { 'config.h': config(1, 'SFN') }],
  ['TFM_ISOLATION_LEVEL is "4"', { 'config.h': config(4) }],
  ['WITH_TIMR is not defined', { 'list.yaml': list({ conditional: 'WITH_TIMR' }) }],
  ['"manifest_list[0].description" is missing', { 'list.yaml': list({ description: undefined }) }],
  [
    'PID 300 of "Timer" is already used',
    { 'list.yaml': { manifest_list: [0, 0].map(() => list().manifest_list[0]) } },
  ],
  ['the manifest lost.json is neither', { 'list.yaml': list({ manifest: 'lost.json' }) }],
  ['register it under "non_ffm_attributes"', { 'timer.json': { ...timer, ns_agent: true } }],
  ['TIMER_SP -> ECHO_SP -> TIMER_SP', { 'timer.json': { ...timer, dependencies: ['ECHO'] } }],
  ['must be negative 32-bit numbers', agent('5')],
  ['not within those of TIMER_SP', agent('-0x10', '-0x11')],
  [
    'bad.template:1',
    { 'files.yaml': { file_list: [{ template: 'bad.template', output: 'x' }] }, 'bad.template': '{{ a.b }}' },
  ],
])('nothing is written after the error: %s', async (message, edits) => {
  const { at, done } = run(edits);
  await expect(done).rejects.toThrow(message);
  expect(fs.existsSync(at('out'))).toBe(false);
});
