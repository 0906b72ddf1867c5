import { describe, expect, test } from '@jest/globals';
import fs from 'node:fs';
import path from 'node:path';
import { secureSuites } from '../../components/service/test-runner/suite/secure-suites.js';
import { scratchFolder } from '../../components/testing/test/scratch.js';
import { ENCODINGS } from '../../protocols/runtime/protocol.js';
import { shippedDeployments } from '../registry/shipped.js';
import { builtInSuites } from '../registry/suites.js';
import { trustwire } from './harness.js';

const ENVIRONMENTS = ['in-process', 'process', 'worker'];
const shipped = shippedDeployments();
const passedGroups = (report) => [
  ...new Set(report.tests.filter(({ state }) => state === 'passed').map(({ group }) => group)),
];

async function run(manifest, ...options) {
  const { status, stdout, stderr } = await trustwire(['test', manifest, '--json', ...options]);
  const report = stdout ? JSON.parse(stdout) : { tests: [] };
  const failures = report.tests.filter(({ state }) => state === 'failed');
  expect({ status, stderr, failures }).toEqual({ status: 0, stderr: '', failures: [] });
  return report;
}

test('each service has a deployment for each environment', () => {
  const services = [
    'crypto',
    'internal-trusted-storage',
    'protected-storage',
    'block-storage',
    'attestation',
    'fwu',
  ];
  for (const wanted of [...services, 'all-services']) {
    const found = shipped.filter(({ name }) => name === wanted);
    expect(found.map(({ environment }) => environment)).toEqual(ENVIRONMENTS);
  }
});

describe('all services together', () => {
  test.each(ENVIRONMENTS)(
    'pass every test in every encoding, %s',
    async (wanted) => {
      const { folder } = shipped.find(
        ({ name, environment }) => name === 'all-services' && environment === wanted,
      );
      const report = await run(path.join(folder, 'manifest.json'));
      const groups = [...builtInSuites, ...secureSuites].map(({ group }) => group);
      expect(report.tests.filter(({ state }) => state !== 'passed')).toEqual([]);
      expect(passedGroups(report).sort()).toEqual(groups.filter((group) => group !== 'partitions').sort());
      expect(new Set(report.tests.map(({ encoding, via }) => encoding ?? via))).toEqual(
        new Set([...ENCODINGS, wanted]),
      );
    },
    240_000,
  );
});

describe('a copy made by trustwire init', () => {
  const others = shipped.filter(({ name }) => name !== 'all-services');
  // The tests above cover every pair of encoding and environment, so one encoding each is enough here.
  test.each(others.map((deployment, index) => ({ ...deployment, encoding: ENCODINGS[index % 3] })))(
    'of $name/$environment passes its suites',
    async ({ name, environment, encoding }) => {
      const folder = scratchFolder();
      const { stdout } = await trustwire(['init', name, folder, '--environment', environment, '--json']);
      const { manifest, files } = JSON.parse(stdout);
      const report = await run(manifest, '--encoding', encoding);
      expect(passedGroups(report).sort()).toEqual(
        [...new Set(report.tests.map(({ group }) => group))].sort(),
      );
      expect(fs.readdirSync(folder).sort()).toEqual(files.map((file) => path.basename(file)).sort());
    },
    240_000,
  );
});
