import { expect, test } from '@jest/globals';
import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { createLogger } from '../../common/logger.js';
import { RealClock, VirtualClock } from '../clock.js';
import { CallbackQueue } from '../scheduler.js';
import { SoftwareCore } from '../software-core.js';

function simulated(clock = new VirtualClock()) {
  const logs = [];
  const core = new SoftwareCore(
    clock,
    createLogger((record) => logs.push(record)),
  );
  return { core, scheduler: core.scheduler, logs };
}

test('every run falls within its tolerance, in the order due, and none is lost', async () => {
  const timing = fc.record({
    delay: fc.nat(60),
    period: fc.option(fc.integer({ min: 4, max: 40 }), { nil: undefined }),
    tolerance: fc.nat(50),
    cancelled: fc.boolean(),
  });
  const property = fc.asyncProperty(
    fc.array(timing, { maxLength: 8 }),
    fc.array(fc.nat(30), { maxLength: 4 }),
    async (timings, steps) => {
      const { scheduler } = simulated();
      const runs = [];
      const counts = timings.map(() => 0);
      const dueOf = (index) => timings[index].delay + counts[index] * (timings[index].period ?? 1e9);
      const posted = timings.map((entry, index) =>
        scheduler.post(() => {
          runs.push({ index, due: dueOf(index), at: scheduler.now() });
          counts[index]++;
        }, entry),
      );
      posted.forEach((handle, index) => timings[index].cancelled && handle.cancel());
      for (const step of [...steps, 70]) await scheduler.advance(step);
      expect(
        runs.filter(
          ({ index, due, at }) => timings[index].cancelled || at < due || at > due + timings[index].tolerance,
        ),
      ).toEqual([]);
      expect(
        runs.filter((run, index) => run.at === runs[index - 1]?.at && run.due < runs[index - 1].due),
      ).toEqual([]);
      expect(
        timings.filter(
          ({ cancelled, tolerance }, index) => !cancelled && dueOf(index) + tolerance <= scheduler.now(),
        ),
      ).toEqual([]);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 200 });
});

test('tolerance lets callbacks share a wake-up, and delays none that is alone', async () => {
  const { scheduler } = simulated();
  const times = [];
  for (const [delay, tolerance] of [
    [100, 50],
    [120, 50],
    [150, 0],
    [151, 10],
    [400, 50],
  ]) {
    scheduler.post(() => void times.push(scheduler.now()), { delay, tolerance });
  }
  await scheduler.advance(1000);
  expect(times).toEqual([150, 150, 150, 151, 400]);
});

test('code that awaits one delay after another sees exact times', async () => {
  const { scheduler } = simulated();
  const times = [];
  void (async () => {
    for (let turn = 0; turn < 60; turn++) {
      await new Promise((resolve) => scheduler.post(resolve, { delay: 200 }));
      times.push(scheduler.now());
    }
  })();
  await scheduler.advance(3_600_000);
  expect(times).toEqual(Array.from({ length: 60 }, (_, turn) => 200 * (turn + 1)));
});

test('a callback with no delay needs no advance, and can cancel one due with it', async () => {
  const { scheduler } = simulated();
  const outcomes = [];
  const first = scheduler.post(() => void outcomes.push(second.cancel()));
  const second = scheduler.post(() => void outcomes.push('second'));
  expect(outcomes).toEqual([]);
  await setImmediate();
  expect([...outcomes, first.cancel(), second.cancel()]).toEqual([true, false, false]);
});

test('a failing callback or handler is logged, and stops nothing else', async () => {
  const { core, scheduler, logs } = simulated();
  scheduler.post(() => Promise.reject(new Error('beat')), { period: 10 });
  core.interrupts.attach(7, () => Promise.reject(new Error('line')));
  core.interrupts.enable('7');
  await core.interrupts.raise(7);
  await scheduler.advance(20);
  expect(logs.map(({ message }) => message)).toEqual(['line', 'beat', 'beat']);
  expect(() => core.interrupts.attach('7', () => {})).toThrow('already has a handler');
});

test('a stalled clock costs runs, and causes no burst or drift', () => {
  const clock = {
    time: 0,
    now: () => clock.time,
    clearAlarm() {},
    setAlarm: (at, ring) => Object.assign(clock, { at, ring }),
  };
  let runs = 0;
  new CallbackQueue(clock, () => {}).post(() => void runs++, { period: 10 });
  clock.time = 57;
  clock.ring();
  expect([runs, clock.at]).toEqual([1, 60]);
});

test("a delay past Node's timer limit does not fire at once", async () => {
  const { scheduler } = simulated(new RealClock());
  const distant = scheduler.post(() => {}, { delay: 2 ** 32 });
  await new Promise((resolve) => scheduler.post(resolve, { delay: 5 }));
  expect(distant.cancel()).toBe(true);
  await expect(scheduler.advance(1)).rejects.toMatchObject({ code: 'NOT_SUPPORTED' });
});

test.each([{ delay: -1 }, { delay: NaN }, { period: 0 }, { tolerance: Infinity }])(
  'refuses the timing %o',
  (timing) => {
    expect(() => simulated().scheduler.post(() => {}, timing)).toThrow('ms or more');
  },
);
