import { expect, test } from '@jest/globals';
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { scratchFolder } from '../../../components/testing/test/scratch.js';
import { CLI, scratchManifest, serve, trustwire } from '../../../deployments/test/harness.js';

test('the demo signs, stores, restarts and verifies a file larger than the shipped partition', async () => {
  const cwd = scratchFolder({ 'big.bin': randomBytes(17 * 1024 * 1024) });
  const { status, stdout } = await trustwire(['demo', 'big.bin'], { cwd });
  expect([status, stdout]).toEqual([0, expect.stringMatching(/Signed big\.bin[^]*Restarted[^]*Verified/)]);
  expect(fs.readdirSync(cwd)).toEqual(['big.bin']);
});

test('every command has a description and an example in its help', () => {
  const script = `
    const { createProgram } = await import(${JSON.stringify(path.join(CLI, '../program.js'))});
    const leaves = (command) => (command.commands.length > 0 ? command.commands.flatMap(leaves) : [command]);
    const helpOf = (command, text = '') => (command.configureOutput({ writeOut: (part) => (text += part) }).outputHelp(), text);
    console.log(JSON.stringify(leaves(await createProgram()).map((command) => [command.description(), helpOf(command)])));`;
  const helps = JSON.parse(
    execFileSync(process.execPath, ['--input-type=module', '-e', script], { encoding: 'utf8' }),
  );
  expect(helps.length).toBeGreaterThan(30);
  expect(
    helps.filter(([description, help]) => !description || !/Examples?:\n {2}trustwire /.test(help)),
  ).toEqual([]);
});

test.each([
  [['chek'], 2, /Did you mean check/],
  [['check'], 2, /missing required argument/],
  [['services', '--connect', 'unix:a', '--manifest', 'b'], 2, /cannot be used with/],
  [['check', 'absent.json'], 1, /^error: Cannot read absent\.json: no such file or folder\.\n$/],
  [['services', '--connect', 'unix:absent.sock'], 1, /^error: Cannot connect to unix:absent\.sock: .*\n$/],
  [['services', '--connect', 'tcp:localhost:1'], 1, /is not an address/],
])('%j ends with status %d and one plain message', async (args, status, message) => {
  expect(await trustwire(args)).toMatchObject({ status, stdout: '', stderr: expect.stringMatching(message) });
});

test('call reaches any operation, with 64-bit numbers exact and mistakes named', async () => {
  const file = scratchManifest();
  const server = await serve(file);
  const call = (...args) => trustwire(['call', ...args, '--connect', `unix:${path.dirname(file)}/a.sock`]);
  const uid = '18446744073709551615';
  await call('protected-storage', 'set', `{"uid": ${uid}, "length": 2, "data": {"text": "hi"}}`);
  const [got, missing, slip] = await Promise.all([
    call('sn:trustedfirmware.org:protected-storage:0', '0x101', `{"uid": "${uid}", "size": 9}`),
    call('protected-storage', 'get', '{"uid": 5}'),
    call('protected-storage', 'get', '{"uuid": 5}'),
  ]);
  expect(JSON.parse(got.stdout)).toEqual({ data: '6869' });
  expect(missing).toMatchObject({ status: 1, stderr: expect.stringContaining('[DOES_NOT_EXIST]') });
  expect(slip.stderr).toContain('did you mean "uid"');
  await server.stop();
});

test('commands in one pipeline share the default deployment', () => {
  const plain = randomBytes(1_000_000);
  const cwd = scratchFolder({ plain });
  const script = `t() { "${process.execPath}" "${CLI}" "$@"; }
    t key generate --id 1 --type aes-256 >/dev/null && t encrypt plain --key 1 --out - | t decrypt - --key 1 --out -`;
  const output = execFileSync('bash', ['-o', 'pipefail', '-c', script], {
    cwd,
    env: { ...process.env, TRUSTWIRE_HOME: cwd },
    timeout: 50_000,
  });
  expect(output.equals(plain)).toBe(true);
});

test('schema gives editors each component and its properties', async () => {
  const { properties } = JSON.parse((await trustwire(['schema'])).stdout);
  const cases = properties.listeners.additionalProperties.allOf;
  const socket = cases.find((entry) => entry.if.properties.compatible.const === 'trustwire,unix-socket').then;
  expect(socket).toMatchObject({
    required: ['path', 'client'],
    properties: { 'max-connections': { default: 4096 } },
  });
});
