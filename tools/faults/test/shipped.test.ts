import { expect, test } from '@jest/globals';
import { campaign } from './campaigns.js';

const SLOW_MS = 180_000;
const MEDIA_FAULTS = ['flip-bit', 'fail-write', 'tear-write', 'cut-power'];
const failuresOf = ({ runs }) => runs.filter(({ outcome }) => outcome === 'security-failure');
const kindsOf = (runs) => [...new Set(runs.map(({ kind }) => kind))].sort();

test(
  'with hardening off, one inverted check boots an image with a bad signature',
  async () => {
    const args = ['boot', '--hardening', 'off', '--case', 'wrong-signature', '--kind', 'invert'];
    const { status, results } = await campaign(args);
    expect(status).toBe(1);
    expect(failuresOf(results)).toContainEqual(
      expect.objectContaining({
        reason: 'The bad image runs.',
        location: expect.objectContaining({ file: 'components/firmware/image/verify.ts', code: '!isValid' }),
      }),
    );
  },
  SLOW_MS,
);

test(
  'with hardening high, no fault of any kind does',
  async () => {
    const { status, results } = await campaign(['boot', '--hardening', 'high', '--case', 'wrong-signature']);
    expect([status, failuresOf(results)]).toEqual([0, []]);
    expect(kindsOf(results.runs)).toEqual([...MEDIA_FAULTS, 'corrupt', 'invert', 'skip'].sort());
  },
  SLOW_MS,
);

test(
  'no fault of the flash breaks protected storage',
  async () => {
    const { results } = await campaign(['storage', '--kind', MEDIA_FAULTS.join()]);
    expect(kindsOf(results.runs)).toEqual(MEDIA_FAULTS.toSorted());
    expect(results.counts).toMatchObject({ 'security-failure': 0, crashed: 0, hung: 0 });
  },
  SLOW_MS,
);

test.each([
  ['key-policy', 'The call to export a key that may not be exported was not refused.'],
  ['partition-owner', "The call to open another client's partition was not refused."],
])('%s finds the check that it is about', async (scenario, reason) => {
  const { results } = await campaign([scenario, '--kind', 'invert']);
  expect(failuresOf(results).map((run) => run.reason)).toContain(reason);
});
