import { TrustwireError } from '../../components/common/error.js';
import type { Hardening } from '../../components/firmware/image/hardening.js';
import { classify, type Outcome, OUTCOMES } from './classify.js';
import { Executor } from './executor.js';
import type { FaultKind, Observation } from './fault.js';
import type { LoadedScenario } from './load-scenario.js';
import { type PlannedRun, planRuns } from './plan.js';
import type { CampaignResults, RunResult } from './results.js';
import type { RunReply } from './runner/messages.js';
import { isWithin } from './scenario-source.js';

const BATCH_RUNS = 24;

export interface CampaignOptions {
  readonly hardening: Hardening;
  readonly seed: number;
  readonly exhaustive: boolean;
  readonly cases: readonly string[];
  readonly kinds: readonly FaultKind[];
  /** The id of the one run to make. */
  readonly only?: string;
  readonly jobs: number;
  /** In milliseconds, for a run that neither ends nor takes steps. */
  readonly timeout: number;
  readonly onProgress?: (done: number, total: number) => void;
}

/** A target that gets no fault would make a campaign look cleaner than it is. */
function checkTargets(targets: readonly string[], recordings: readonly RunReply[]): void {
  const files = recordings.flatMap(({ opportunities }) => opportunities.map(({ location }) => location.file));
  const idle = targets.find((target) => !files.some((file) => isWithin(file, target)));
  if (idle === undefined) return;
  throw new TrustwireError(
    'INVALID_ARGUMENT',
    `No code of the target "${idle}" runs within an attempt; name your own files from the scenario's folder, as in "./lock.ts".`,
  );
}

function batchesOf(runs: readonly PlannedRun[]): PlannedRun[][] {
  const batches: PlannedRun[][] = [];
  for (const run of runs) {
    const last = batches.at(-1);
    if (last && last.length < BATCH_RUNS && last[0].case === run.case) last.push(run);
    else batches.push([run]);
  }
  return batches;
}

function resultOf(run: PlannedRun, observation: Observation, knownGood: Observation): RunResult {
  const { id: _id, ...location } = run.location;
  const { kind, moment } = run.fault;
  return {
    id: run.id,
    case: run.case,
    kind,
    location,
    execution: kind === 'flip-bit' ? undefined : moment,
    fault: observation.injected ?? '',
    ...classify(observation, knownGood),
  };
}

/** Shares `items` out among the executors. The results are in the order of the items. */
async function inParallel<Item, Result>(
  executors: readonly Executor[],
  items: readonly Item[],
  work: (executor: Executor, item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  let next = 0;
  async function takeTurns(executor: Executor): Promise<void> {
    try {
      for (let index = next++; index < items.length; index = next++)
        results[index] = await work(executor, items[index]);
    } finally {
      next = items.length;
    }
  }
  for (const end of await Promise.allSettled(executors.map(takeTurns))) {
    if (end.status === 'rejected') throw end.reason;
  }
  return results;
}

export async function runCampaign(
  scenario: LoadedScenario,
  options: CampaignOptions,
): Promise<Omit<CampaignResults, 'replay'>> {
  const { hardening, seed, cases, only } = options;
  const { source, targets } = scenario;
  const exhaustive = options.exhaustive || only !== undefined;
  const executors = Array.from(
    { length: only === undefined ? options.jobs : 1 },
    () => new Executor({ source, targets, seed, hardening }, options.timeout),
  );
  try {
    const recordings = await inParallel(executors, cases, (executor, name) => executor.record(name));
    if (cases.length === scenario.cases.length) checkTargets(targets, recordings);
    const planned = cases
      .flatMap((name, index) => planRuns(name, recordings[index].opportunities, { seed, exhaustive }))
      .filter(({ id, fault }) => options.kinds.includes(fault.kind) && (only ?? id) === id);
    if (planned.length === 0) {
      throw new TrustwireError(
        'DOES_NOT_EXIST',
        only === undefined
          ? 'The scenario offers no place for these faults; it needs an attempt that runs a target or uses a flash.'
          : `There is no run ${only}; replay with the code and the options of its campaign.`,
      );
    }

    let done = 0;
    const batches = await inParallel(executors, batchesOf(planned), async (executor, batch) => {
      const knownGood = recordings[cases.indexOf(batch[0].case)].observation;
      const observations = await executor.inject(
        batch[0].case,
        knownGood,
        batch.map(({ fault }) => fault),
      );
      options.onProgress?.((done += batch.length), planned.length);
      return batch.map((run, index) => resultOf(run, observations[index], knownGood));
    });
    const runs = batches.flat();
    const counts = OUTCOMES.map((outcome) => [outcome, runs.filter((run) => run.outcome === outcome).length]);
    return {
      format: 'trustwire-faults',
      version: 1,
      scenario: scenario.name,
      description: scenario.description,
      hardening,
      seed,
      exhaustive,
      targets,
      counts: Object.fromEntries(counts) as Record<Outcome, number>,
      knownGood: Object.fromEntries(cases.map((name, index) => [name, recordings[index].observation.points])),
      runs,
    };
  } finally {
    for (const executor of executors) executor.stop();
  }
}
