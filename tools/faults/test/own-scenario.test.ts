import { beforeAll, describe, expect, test } from '@jest/globals';
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { findProgram, testWith } from '../../../components/testing/test/outside-programs.js';
import { trustwire } from '../../../deployments/test/harness.js';
import { campaign, lockScenario } from './campaigns.js';

const MARKUP = '</script><img src=x onerror=alert(1)>';
// Each line is written so that its outcome under a fault can be worked out by hand.
const LOCK = `export function unlock(pin: string): string {
  let delay = 2;
  while (delay !== 0)
    delay--;
  const door = { state: 'open' }; // ${MARKUP}
  if (door.state !== 'open') throw new Error('jammed');
  if (pin !== '1234') throw new Error('wrong PIN');
  return door.state;
}`;
const ARGS = ['scenario.ts', '--exhaustive'];

describe('a campaign on a lock', () => {
  let run;
  beforeAll(async () => void (run = await campaign([...ARGS, '--jobs', 2], lockScenario(LOCK))));
  const runsAt = (line, kind) =>
    run.results.runs.filter((one) => one.location.line === line && one.kind === kind);

  test.each([
    ['skipping the delay', 3, 'skip', 'no-effect'],
    ['inverting the check for a jam', 6, 'invert', 'detected'],
    ['losing the door', 5, 'corrupt', 'crashed'],
    ['a delay that passes zero', 3, 'invert', 'hung'],
    ['skipping the check of the PIN', 7, 'skip', 'security-failure'],
    ['inverting it', 7, 'invert', 'security-failure'],
  ])('classes %s', (_what, line, kind, outcome) => {
    expect(runsAt(line, kind).map((one) => one.outcome)).toContain(outcome);
  });

  test('exits with 1, and blames only the check of the PIN for an open lock', () => {
    const opened = run.results.runs.filter(({ reason }) => reason === 'The lock opened.');
    expect([run.status, ...new Set(opened.map(({ location }) => location.line))]).toEqual([1, 7]);
  });

  test('gives the same results with one job, and another seed flips other bits', async () => {
    const again = await campaign([...ARGS, '--jobs', 1], lockScenario(LOCK));
    const reseeded = await campaign([...ARGS, '--seed', 2], lockScenario(LOCK));
    expect(again.results).toEqual(run.results);
    expect(reseeded.results.runs).not.toEqual(run.results.runs);
  });

  test('replays one run alone', async () => {
    const wanted = runsAt(5, 'corrupt').find(({ outcome }) => outcome === 'detected');
    const args = [...run.results.replay.split(' ').slice(1), wanted.id, '--json'];
    expect(JSON.parse((await trustwire(args, { cwd: run.cwd })).stdout)).toEqual(wanted);
  });

  testWith('chromium')(
    'writes a report that works alone in a browser, and shows source as text',
    async () => {
      const { chromium } = await import('playwright-core');
      await using browser = await chromium.launch({ executablePath: findProgram('chromium') });
      const page = await browser.newPage();
      const events = [];
      for (const event of ['request', 'pageerror', 'console', 'dialog'])
        page.on(event, () => events.push(event));
      fs.rmSync(path.join(run.cwd, 'out/results.json'));
      await page.goto(pathToFileURL(path.join(run.cwd, 'out/report.html')).href);

      const { counts, runs } = run.results;
      const rows = page.locator('#runs tbody tr');
      expect(await page.textContent('#verdict')).toBe(
        `${counts['security-failure']} security failures in ${runs.length} runs`,
      );
      await page.getByLabel('Outcome').selectOption('hung');
      expect(await rows.count()).toBe(counts.hung);
      await page.getByLabel('Outcome').selectOption('');
      await page.getByLabel('Search').fill('onerror');
      expect(await rows.first().textContent()).toContain(MARKUP);
      expect(events).toEqual(['request']);
    },
  );
});

test('a run that ends its process or never returns costs no other run', async () => {
  const lock = `export function unlock(pin: string): void {
    if (pin === 'exit') process.exit(3);
    if (pin === 'block') Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    if (pin !== '1234') throw new Error('wrong PIN');
  }`;
  const { results } = await campaign(
    ['scenario.ts', '--kind', 'invert', '--timeout', 1500],
    lockScenario(lock),
  );
  expect(results.runs.map(({ outcome }) => outcome)).toEqual(['crashed', 'hung', 'security-failure']);
});

test.each([
  ['an unknown scenario', ['bot'], {}, 2, /no scenario "bot" \(did you mean "boot"/],
  ['an unknown kind', ['boot', '--kind', 'zap'], {}, 2, /no kind of fault "zap"/],
  ['a module that is no scenario', ['a.ts'], { 'a.ts': 'export default 1' }, 1, /is no scenario/],
  ['a target that never runs', ARGS, lockScenario(LOCK, "...{ targets: ['./key.ts'] },"), 1, /"\.\/key\.ts"/],
  [
    'a scenario that fails by itself',
    ARGS,
    lockScenario("export const unlock = () => 'open';"),
    1,
    /no fault injected/,
  ],
  [
    'a scenario that differs from run to run',
    ARGS,
    lockScenario('export function unlock() { throw new Error(`${process.hrtime.bigint()}`); }'),
    1,
    /does not do the same in every run/,
  ],
])('refuses %s', async (_what, args, files, status, message) => {
  expect(await campaign(args, files)).toMatchObject({ status, stderr: expect.stringMatching(message) });
});
