export type Work = () => unknown;

/** Runs for about `milliseconds`, and gives operations a second. It adds each one's microseconds to `latencies`. */
export type Subject = (milliseconds: number, latencies: number[]) => number | Promise<number>;

export interface Samples {
  /** One for each round. */
  readonly values: readonly number[];
  readonly p99Microseconds?: number;
}

/** `--quick` shortens these, to show that the benchmarks run. */
export const effort = { warmUpMs: 500, roundMs: 300, rounds: 7, scale: 1 };

const SYNC_BATCH = 50;
// Reading the clock costs a few percent of the smallest calls, so only some are timed.
const TIMED_EVERY = 4;

function quantile(values: readonly number[], share: number): number {
  return Float64Array.from(values).sort()[Math.min(Math.floor(values.length * share), values.length - 1)];
}

export function median(values: readonly number[]): number {
  return quantile(values, 0.5);
}

/** Calls `work` with each number from 1 to `count`, 64 at a time. */
export async function repeat(count: number, work: (number: number) => Promise<unknown>): Promise<void> {
  let started = 0;
  const caller = async (): Promise<void> => {
    while (started < count) await work(++started);
  };
  await Promise.all(Array.from({ length: 64 }, caller));
}

/** Keeps `inFlight` calls going. */
export function calls(work: () => Promise<unknown>, inFlight = 1): Subject {
  return async (milliseconds, latencies) => {
    const start = performance.now();
    let done = 0;
    const caller = async (): Promise<void> => {
      for (let now = start; now < start + milliseconds; done += TIMED_EVERY) {
        for (let untimed = 1; untimed < TIMED_EVERY; untimed++) await work();
        const before = performance.now();
        await work();
        now = performance.now();
        latencies.push((now - before) * 1000);
      }
    };
    await Promise.all(Array.from({ length: inFlight }, caller));
    return (done * 1000) / (performance.now() - start);
  };
}

/** For work that returns no promise. */
export function loop(work: Work): Subject {
  return (milliseconds) => {
    const start = performance.now();
    let done = 0;
    for (; performance.now() < start + milliseconds; done += SYNC_BATCH) {
      for (let index = 0; index < SYNC_BATCH; index++) work();
    }
    return (done * 1000) / (performance.now() - start);
  };
}

/** For work that is long enough to time once a round. */
export function once(work: () => Promise<unknown>): Subject {
  return async () => {
    const start = performance.now();
    await work();
    return 1000 / (performance.now() - start);
  };
}

/** Warms every subject up, then runs them in turn, round by round, so that a drifting machine affects all alike. */
export async function race<Name extends string>(
  subjects: Record<Name, Subject>,
  perOperation = 1,
): Promise<Record<Name, Samples>> {
  const runs = Object.entries<Subject>(subjects).map(([name, run]) => ({
    name,
    run,
    values: [] as number[],
    latencies: [] as number[],
  }));
  for (const { run } of runs) await run(effort.warmUpMs, []);
  for (let round = 0; round < effort.rounds; round++) {
    for (const { run, values, latencies } of runs)
      values.push(perOperation * (await run(effort.roundMs, latencies)));
  }
  const samples = runs.map(({ name, values, latencies }) => [
    name,
    { values, p99Microseconds: latencies.length > 0 ? quantile(latencies, 0.99) : undefined },
  ]);
  return Object.fromEntries(samples) as Record<Name, Samples>;
}
