import { expect, test } from '@jest/globals';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fromScratch, toScratch } from '../../../components/config/test-settings.js';
import { findProgram, testWith } from '../../../components/testing/test/outside-programs.js';
import { scratchFolder } from '../../../components/testing/test/scratch.js';
import { startDeployment } from '../../../deployments/api/index.js';
import {
  emptyManifest,
  PARTITION,
  referenceManifest,
  scratchManifest,
} from '../../../deployments/test/harness.js';
import { runJson, snapshot, storageManifest } from './runs.js';

test.each(['/a/b/c', '/a/b', '/a', '/', '/etc/x', '/a/b/^', '/a/b/^^/c', '/a/b/..c'])(
  'the scratch path of %s lies in the folder, and leads back',
  (file) => {
    const place = { folder: '/tmp/scratch', base: '/a/b' };
    expect(`${toScratch(place, file)}/`).toMatch(/^\/tmp\/scratch\//);
    expect(fromScratch(place, toScratch(place, file))).toBe(file);
  },
);

test('a running deployment with paths all over keeps its state, its sockets and its log', async () => {
  const outside = scratchFolder({ 'elsewhere/keep': '' });
  const manifest = referenceManifest();
  manifest.platform['state-dir'] = path.join(outside, 'state');
  manifest.devices.flash.path = `../${path.basename(outside)}/flash.img`;
  manifest.devices.cipher['key-check'] = 'link/key-check';
  manifest.listeners.a.path = path.join(outside, 'a.sock');
  manifest.log = { file: path.join(outside, 'server.log') };
  const file = scratchManifest(manifest);
  fs.symlinkSync(path.join(outside, 'elsewhere'), path.join(path.dirname(file), 'link'));
  await using deployment = await startDeployment(file);
  await deployment.connect('a').protectedStorage.set(1n, 'real');
  const everything = () => [snapshot(outside), snapshot(path.dirname(file))];
  const before = everything();

  const TMPDIR = scratchFolder();
  const groups = ['--group', 'block-store', '--group', 'storage-objects'];
  const { status, report } = await runJson([file, ...groups], { env: { TMPDIR } });
  expect([status, report.passed]).toEqual([0, 42]);
  expect(everything()).toEqual(before);
  expect(fs.readdirSync(TMPDIR)).toEqual([]);
});

testWith('sgdisk')('an image that must exist lends its size and its GPT, and nothing else', async () => {
  const manifest = emptyManifest();
  const backend = { compatible: 'trustwire,file-block-store', path: 'disk.img' };
  const partitions = { data: { guid: PARTITION.data, owner: '&a' } };
  manifest.devices.disk = { compatible: 'tforg,ts-block-dev', backend, gpt: true, partitions };
  manifest.services.blocks = { compatible: 'trustwire,block-storage', backend: '&disk' };
  delete manifest.listeners.b;
  const file = scratchManifest(manifest, {
    'disk.img': Buffer.alloc(2 ** 21),
    'blank.ts': `
      import assert from 'node:assert';
      export default { group: 'blank', secure: true, services: ['block-storage'], tests: { async erased(test) {
        const partition = await (await test.resolve('backend')).open('${manifest.clients.a.uuid}', '${PARTITION.data}');
        assert.equal(partition.blockCount, 100);
        assert.ok((await partition.read(50, 1)).every((byte) => byte === 0xff));
      } } };`,
  });
  const folder = path.dirname(file);
  execFileSync(findProgram('sgdisk'), ['-n', '1:2048:2147', '-u', `1:${PARTITION.data}`, 'disk.img'], {
    cwd: folder,
  });
  const before = snapshot(folder);
  const { report } = await runJson(
    [file, '--suite', 'blank.ts', '--group', 'bl*-store', '--group', 'blank'],
    { cwd: folder },
  );
  expect(report).toMatchObject({ passed: 11, failed: 0, skipped: 0, notes: [] });
  expect(snapshot(folder)).toEqual(before);
});

test('a database is replaced, a listener of another kind is left out, and both are reported', async () => {
  const store = { compatible: 'trustwire,postgres-store', url: { env: 'NOT_SET_ANYWHERE' } };
  const manifest = storageManifest({ store }, { modules: ['listener.js'] });
  manifest.listeners = { port: { compatible: 'acme,listener' } };
  const file = scratchManifest(manifest, {
    'listener.js': `
      import { z } from 'trustwire/extend';
      export default { compatible: 'acme,listener', kind: { name: 'listener' }, schema: z.object({}),
        create() { throw new Error('The listener was started.'); } };`,
  });
  const { status, report } = await runJson([file, '--group', 'storage-settings']);
  expect([status, ...new Set(report.tests.map(({ via }) => via))]).toEqual([0, 'direct as a', 'direct as b']);
  expect(report.notes.join('\n')).toMatch(
    /ps\/store: a directory store stands in[^]*listeners\/port: left out/,
  );
});

test('a proxy is refused unless a copy of its upstream can stand in', async () => {
  const services = { crypto: { compatible: 'trustwire,crypto-proxy', upstream: 'unix:real.sock' } };
  const { status, stderr } = await runJson([scratchManifest({ ...emptyManifest(), services })]);
  expect(status).toBe(1);
  expect(stderr).toMatch(/\/services\/crypto: this forwards to \S+real.sock, which a test may not touch/);
});
