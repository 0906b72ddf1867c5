import { expect, test } from '@jest/globals';
import fs from 'node:fs';
import path from 'node:path';
import { startDeployment } from '../../../../deployments/api/index.js';
import { loadManifest } from '../../../../deployments/runtime/load-manifest.js';
import { scratchManifest, trustwire } from '../../../../deployments/test/harness.js';
import { hostingGroups } from '../../../config/hosting.js';
import { deploymentOf, ffm, service } from './manifests.js';

const one = (attributes) => ffm('ONE', [service('FIRST', 1)], attributes);
const two = (attributes) => ffm('TWO', [service('SECOND', 2)], attributes);
const write = (partitions, root) => scratchManifest(...deploymentOf(partitions, root));

test('check refuses a cycle, and names it', async () => {
  const file = write({ one: [one({ dependencies: ['SECOND'] })], two: [two({ dependencies: ['FIRST'] })] });
  expect(await trustwire(['check', file])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('ONE -> TWO -> ONE'),
  });
});

test('check shows what it found, and runs none of the code', async () => {
  const file = write({ one: [one(), 'process.exit(9)'] }, { 'isolation-level': 2 });
  expect(JSON.parse((await trustwire(['check', file, '--json'])).stdout).services.one).toMatchObject({
    environment: 'process',
    partition: { name: 'ONE', group: 'application-rot', services: { FIRST: '0x00000001' } },
  });
});

const irqs = [{ source: 3, name: 'TICK' }];
test.each([
  [
    /depends on SECUND, which no partition provides.*SECOND/,
    { one: [one({ dependencies: ['SECUND'] })], two: [two()] },
  ],
  [/refer to a trustwire,crypto service under "uses"/, { one: [one({ dependencies: ['TFM_CRYPTO'] })] }],
  [/SID 0x00000001 is already used/, { one: [one()], two: [two({ services: [service('SECOND', 1)] })] }],
  [/interrupt 3 already belongs to ONE/, { one: [one({ irqs })], two: [two({ irqs })] }],
  [/one\/uses: two is a partition/, { one: [one(), undefined, { uses: '&two' }], two: [two()] }],
  [/one\/environment: .*isolation-level/, { one: [one(), undefined, { environment: 'in-process' }] }],
  [/one\/manifest: .*"type" is not valid/, { one: [one({ type: 'ROT' })] }],
  [/one\/manifest: .*absent.yaml/, { one: [one(), undefined, { manifest: 'absent.yaml' }] }],
  [/one\/module: Cannot load/, { one: [one(), 'export default {'] }],
])('a manifest is refused: %s', async (problem, partitions) => {
  await expect(loadManifest(write(partitions))).rejects.toThrow(problem);
});

test('an FF-M manifest may be UTF-16 with CRLF, and lack a weak dependency', async () => {
  const yaml = JSON.stringify(one({ weak_dependencies: ['ABSENT'] }), null, 1).replaceAll('\n', '\r\n');
  const { services } = await loadManifest(
    write({ one: [Buffer.from(`\ufeff# mine\r\n${yaml}`, 'utf16le')] }),
  );
  expect(services[0].addresses[1]).toEqual({
    name: 'one/FIRST',
    uuid: '00000001-7a1c-8f4d-9b26-c3e05d81f6a4',
  });
});

test.each([
  [1, ['worker: one two three'], 1],
  [2, ['process: one three', 'process: two'], 1],
  [3, ['process: one', 'process: two', 'process: three'], 0],
])('level %i chooses the environments', async (level, expected, notes) => {
  const three = [ffm('THREE', [service('THIRD', 3)]), undefined, { restart: { policy: 'never' } }];
  const partitions = { one: [one()], two: [two({ type: 'PSA-ROT' })], three };
  const manifest = await loadManifest(write(partitions, { 'isolation-level': level }));
  const describe = ({ environment, services }) =>
    `${environment}: ${services.map(({ name }) => name).join(' ')}`;
  expect(hostingGroups(manifest).map(describe)).toEqual(expected);
  expect(manifest.notes).toHaveLength(notes);
});

test.each([
  [/"services" lacks a function FIRST/, 'export default { services: { FRIST() {} } }'],
  [
    /ONE: its init function gave status -147/,
    'export default { init: () => -147, services: { FIRST() {} } }',
  ],
])('a start fails: %s', async (problem, code) => {
  await expect(startDeployment(write({ one: [one(), code] }), { log() {} })).rejects.toThrow(problem);
});

test('a change to the code or to the FF-M manifest changes its measurement', async () => {
  const file = write({ one: [one(), 'export default { services: { FIRST: () => 1 } }'] });
  const measure = async () => {
    await using deployment = await startDeployment(file);
    const measured = await deployment.platform.measurements();
    return Object.fromEntries(
      measured.map(({ name, digest }) => [name, Buffer.from(digest).toString('hex')]),
    );
  };
  const before = await measure();
  fs.writeFileSync(path.join(file, '../one.ts'), 'export default { services: { FIRST: () => 2 } }');
  fs.writeFileSync(path.join(file, '../one.json'), JSON.stringify(one({ type: 'PSA-ROT' })));
  const after = await measure();
  expect(Object.keys(before).filter((name) => before[name] !== after[name])).toEqual(['one.ts', 'one.json']);
});
