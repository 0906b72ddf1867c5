import { describe, expect, test } from '@jest/globals';
import fs from 'node:fs';
import path from 'node:path';
import { startDeployment } from '../../../../deployments/api/index.js';
import { emptyManifest, runSuites, scratchManifest } from '../../../../deployments/test/harness.js';
import { suites } from '../suite/index.js';

const EXAMPLE = new URL('../../../../deployments/partitions/', import.meta.url);
const read = (name) => fs.readFileSync(new URL(name, EXAMPLE), 'utf8');
const files = Object.fromEntries(
  ['counter.yaml', 'counter.mts', 'notary.json', 'notary.mts'].map((name) => [name, read(name)]),
);

/** The shipped manifest, with the harness's clients and its files beside it. */
function example(level) {
  const { clients, listeners } = emptyManifest();
  return { ...JSON.parse(read(`level-${level}/manifest.json`).replaceAll('../', '')), clients, listeners };
}

describe.each([1, 2, 3])('the example at isolation level %i', (level) => {
  runSuites(suites, example(level), { files });
});

test('the example keeps its key and its count when it moves to another level', async () => {
  const folder = path.dirname(scratchManifest(example(1), files));
  const runs = [];
  for (const level of [1, 3]) {
    await using deployment = await startDeployment(example(level), { directory: folder });
    const { partitions } = deployment.connect();
    const connection = await partitions.connect('NOTARY_SEAL');
    const [serial] = (await connection.call({ type: 1, outputSizes: [8, 64] })).outputs;
    const [key] = (await partitions.call('NOTARY_PUBLIC_KEY', { outputSizes: [65] })).outputs;
    runs.push({ serial: serial[7], key: Buffer.from(key).toString('hex') });
  }
  expect(runs).toEqual([1, 2].map((serial) => ({ serial, key: runs[0].key })));
});
