import { expect, test } from '@jest/globals';
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

test('acknowledged writes survive 10,000 power cuts, and the others are whole or absent', async () => {
  const script = fileURLToPath(new URL('power-cuts.mjs', import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, [script, '1', '10000']);
  const covered = JSON.parse(stdout);
  expect(covered.cuts).toBeGreaterThanOrEqual(10_000);
  for (const phase of ['recovery', 'collection', 'counter']) expect(covered[phase]).toBeGreaterThan(200);
  for (const event of ['restarts', 'resumed', 'full', 'laps']) expect(covered[event]).toBeGreaterThan(20);
}, 180_000);
