import { describe, expect, test } from '@jest/globals';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { testWith } from '../../../components/testing/test/outside-programs.js';
import { scratchFolder } from '../../../components/testing/test/scratch.js';
import { Alg, KeyType, startDeployment } from '../../../deployments/api/index.js';
import { referenceManifest, scratchManifest, trustwire } from '../../../deployments/test/harness.js';
import { junitXml } from '../junit.js';
import { matches } from '../selection.js';
import { outcomes, runJson, storageManifest } from './runs.js';

test('tests that hang, crash or fail are named, and the others still run', async () => {
  const file = scratchManifest(
    storageManifest({ environment: 'worker' }, { tests: { suites: [], modules: 'bad.ts' } }),
    {
      'bad.ts': `
      import { defineSecureSuite, defineSuite } from 'trustwire/extend';
      const services: string[] = ['protected-storage'];
      export default [
        defineSuite({ group: 'bad', services, tests: {
          async spins() { for (;;); },
          waits: () => new Promise(() => {}),
          async exits() { process.exit(0); },
          async throws() { throw new Error('a <reason>'); },
          async prints() { console.log('not JSON'); },
        } }),
        defineSecureSuite({ group: 'bad-inside', services, tests: { async 'spins inside'() { for (;;); } } }),
      ];`,
    },
  );
  const [TMPDIR, xml] = [scratchFolder(), path.join(scratchFolder(), 'junit.xml')];
  const { status, report } = await runJson([file, '--timeout', 1000, '--junit', xml], { env: { TMPDIR } });
  expect(status).toBe(1);
  expect(report.tests.filter(({ via }) => via !== 'b').map(({ name, message }) => [name, message])).toEqual([
    ['spins', 'The test timed out after 1000 ms.'],
    ['waits', 'The test timed out after 1000 ms.'],
    ['exits', 'The test ended its process with code 0.'],
    ['throws', 'a <reason>'],
    ['prints', undefined],
    ['spins inside', 'The test timed out after 1000 ms.'],
  ]);
  expect(report).toMatchObject({ passed: 2, failed: 6, skipped: 3 });
  expect(fs.readFileSync(xml, 'utf8')).toContain('<testsuites name="trustwire" tests="11" failures="6"');
  expect(fs.readdirSync(TMPDIR)).toEqual([]);
}, 120_000);

test('what the manifest rules out is skipped with its reason', async () => {
  const file = scratchManifest(storageManifest({ clients: ['&a'], quotas: [{ bytes: 100 }] }));
  const { status, stdout } = await trustwire(['test', file, '--group', 'storage-objects']);
  expect(status).toBe(0);
  expect(stdout).toMatch(/^pass +storage-objects +protected-storage +18 +0 +14$/m);
  for (const reason of ['/services/ps has quotas', 'it needs a second client', 'its client may not call'])
    expect(stdout).toContain(`of storage-objects on protected-storage: ${reason}`);
});

test('--list follows the switches of the manifest and the filters', async () => {
  const file = scratchManifest(storageManifest({}, { tests: { skip: ['Storage-Ext*'] } }));
  const { report } = await runJson([file, '--list', '--group', 'storage-*', '--name', 'REFUSES']);
  expect([...new Set(report.tests.map(({ group }) => group))]).toEqual([
    'storage-objects',
    'storage-settings',
  ]);
  expect(report.tests.map(({ name }) => name.split(' ').includes('refuses'))).toEqual(Array(6).fill(true));
  expect(report.notes).toEqual(['The manifest switches off storage-extended.']);
});

test.each(
  [
    ['no test matches', {}, ['--name', 'no such test'], /Nothing ran: no test fits/],
    ['all are skipped', { clients: [] }, ['--group', 'storage-*'], /Nothing ran: every test was skipped/],
    [
      'a listed suite is misspelt',
      {},
      [],
      /"storage-object" matches no suite \(did you mean "storage-objects"/,
      'storage-object',
    ],
    ['a listed suite fits nothing', {}, [], /\/tests\/suites: "crypto-\*" fits no service/, 'crypto-*'],
  ].map(([what, properties, args, message, suites]) => ({ what, properties, args, message, suites })),
)('the status is 1 when $what', async ({ properties, args, message, suites }) => {
  const { status, stderr } = await runJson([
    scratchManifest(storageManifest(properties, { tests: { suites } })),
    ...args,
  ]);
  expect([status, stderr]).toEqual([1, expect.stringMatching(message)]);
});

describe('a test-only service', () => {
  const manifest = () => storageManifest({ 'test-only': true });

  test('runs in the scratch copy alone', async () => {
    const file = scratchManifest(manifest());
    await using deployment = await startDeployment(file);
    expect(await deployment.connect().services()).toEqual([]);
    expect((await runJson([file, '--group', 'storage-settings'])).report.passed).toBe(4);
  });

  test('cannot be needed by another', async () => {
    const needy = manifest();
    needy.services.crypto = { compatible: 'trustwire,crypto', 'key-store': '&ps' };
    await expect(startDeployment(scratchManifest(needy))).rejects.toThrow(
      '/services/ps, which runs only in tests',
    );
  });
});

test('--connect runs both sides on a live deployment, and leaves it as it was', async () => {
  const manifest = referenceManifest();
  manifest.services.runner = { compatible: 'trustwire,test-runner', service: '&protected-storage' };
  await using deployment = await startDeployment(scratchManifest(manifest), { log: () => {} });
  const session = deployment.connect('a');
  await session.protectedStorage.set(1n, 'real');
  await session.crypto.generateKey({
    id: 1,
    type: KeyType.hmac(256),
    algorithm: Alg.hmac('sha256'),
    usage: ['sign'],
  });
  const disk = await session.blockStorage.open(manifest.devices['block-dev'].partitions.data.guid);
  const state = async () => ({
    objects: [await session.protectedStorage.list(), await session.internalTrustedStorage.list()],
    others: await deployment.connect('b').protectedStorage.list(),
    keys: await session.crypto.listKeys(),
    blocks: Buffer.concat([await disk.read(0, 16), await disk.read(disk.blockCount - 16, 16)]).toString(
      'hex',
    ),
  });
  const before = await state();
  const { a, b } = deployment.addresses;
  const { status, report } = await runJson(['--connect', a, '--other-client', b]);
  expect([status, report.failed]).toEqual([0, 0]);
  expect(outcomes(report)).toEqual(
    expect.arrayContaining([
      `keeps each client's objects from the others, ${a}: passed`,
      `never changes or removes a write-once object, ${a}: skipped`,
      'stores an empty object, secure side: passed',
    ]),
  );
  expect(await state()).toEqual(before);
});

testWith('/usr/bin/python3')('JUnit XML is well-formed whatever the names', () => {
  const text = '<a href="x">&amp; ]]> \0\x1b\ud800\uffff é 🔑\nnext';
  const result = { group: text, name: text, service: text, via: 'a', message: text, milliseconds: 1 };
  const tests = ['passed', 'failed', 'skipped'].map((state) => ({ ...result, state }));
  const script = `import json, sys, xml.etree.ElementTree as E
print(json.dumps([[c.get('name'), *[d.tag for d in c]] for c in E.parse(sys.stdin.buffer).iter('testcase')]))`;
  const parsed = execFileSync('/usr/bin/python3', ['-c', script], {
    input: junitXml({ tests, notes: [text] }),
  });
  const name = '<a href="x">&amp; ]]> \\u0000\\u001b\\ud800\\uffff é 🔑\nnext (a)';
  expect(JSON.parse(parsed)).toEqual([[name], [name, 'failure'], [name, 'skipped']]);
});

test('a pattern matches a whole group', () => {
  expect(
    ['*', 'CRYPTO-keys', 'c*-*s', '*keys'].filter((pattern) => !matches(pattern, 'crypto-keys')),
  ).toEqual([]);
  expect(
    ['crypto', 'crypto.keys', 'crypto-k*-keys', '*x*'].filter((pattern) => matches(pattern, 'crypto-keys')),
  ).toEqual([]);
});

test('init replaces no file, and suggests a name', async () => {
  const cwd = scratchFolder({ 'se-proxy/secure-enclave.json': 'mine' });
  expect(await trustwire(['init', 'se-proxy'], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('exists already'),
  });
  expect(fs.readdirSync(path.join(cwd, 'se-proxy'))).toEqual(['secure-enclave.json']);
  expect(await trustwire(['init', 'cripto'], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('"crypto"'),
  });
});
