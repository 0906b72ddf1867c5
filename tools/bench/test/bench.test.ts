import { expect, test } from '@jest/globals';
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { figure } from '../figure.js';

const MAIN = fileURLToPath(new URL('../../../dist/tools/bench/main.js', import.meta.url));

test('a ratio is the median of the rounds’ ratios, and a miss is reported as one', () => {
  const [ours, theirs] = [{ values: [10, 30, 8] }, { values: [10, 10, 4] }];
  expect(figure('', '', ours, '', theirs, { atLeast: 2 })).toMatchObject({ ours: 10, ratio: 2, met: true });
  expect(figure('', '', ours, '', theirs, { atLeast: 2.1 }).met).toBe(false);
  expect(figure('', '', ours, '', theirs, { atMost: 1.9 }).met).toBe(false);
});

test('the benchmarks give figures as JSON', () => {
  const args = [MAIN, '--quick', '--json', 'socket', 'codec', 'objects'];
  const { figures } = JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8', stdio: 'pipe' }));
  expect(figures.map(({ beside }) => beside)).toEqual(expect.arrayContaining(['bare echo', 'protobufjs']));
  for (const { ratio } of figures) expect(ratio).toBeGreaterThan(0);
});
