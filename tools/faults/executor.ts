import { isDeepStrictEqual } from 'node:util';
import { TrustwireError } from '../../components/common/error.js';
import type { Fault, Observation } from './fault.js';
import type { RunnerSetup, RunReply, RunRequest } from './runner/messages.js';
import { RunnerProcess, START_MS } from './runner-process.js';

const KNOWN_GOOD_STEP_LIMIT = 1e9;
/** A faulted run has hung once it has taken this many times the known-good run's steps, and some more. */
const STEP_FACTOR = 20;
const SPARE_STEPS = 100_000;
/** Node never frees a module, and a user's scenario is imported for each run. */
const RUNS_PER_PROCESS = 10_000;

function isSame(a: Observation, b: Observation): boolean {
  // Caches outside the targets may save steps.
  return isDeepStrictEqual({ ...a, steps: 0 }, { ...b, steps: 0 });
}

function unrepeatable(name: string): TrustwireError {
  return new TrustwireError(
    'BAD_STATE',
    `Case "${name}" does not do the same in every run without a fault; keep times and new keys out of its path and its checkpoints.`,
  );
}

/** Makes runs in one process after another, and keeps each run from the traces of those before it. */
export class Executor {
  #process?: RunnerProcess;
  #runs = 0;
  readonly #warmed = new Set<string>();

  constructor(
    private readonly setup: RunnerSetup,
    private readonly timeout: number,
  ) {}

  /** The known-good run of a case. */
  async record(name: string): Promise<RunReply> {
    const reply = await this.#run(name, { isRecording: true });
    const { crash, hang, securityFailure } = reply.observation;
    const problem = hang ?? crash ?? securityFailure;
    if (problem !== undefined) {
      throw new TrustwireError('BAD_STATE', `Case "${name}" fails with no fault injected: ${problem}`);
    }
    if (!(await this.#isClean(name, reply.observation))) throw unrepeatable(name);
    return reply;
  }

  /**
   * A run without a fault follows the batch. Unless that is still the known-good one, some fault has left a
   * trace, and the batch is made again with that check after every run.
   */
  async inject(name: string, knownGood: Observation, faults: readonly Fault[]): Promise<Observation[]> {
    if (this.#runs > RUNS_PER_PROCESS) this.stop();
    const stepLimit = knownGood.steps * STEP_FACTOR + SPARE_STEPS;
    const observations: Observation[] = [];
    for (const fault of faults) {
      observations.push((await this.#run(name, { fault, stepLimit })).observation);
      if (!this.#process) break;
    }
    const isClean = this.#process !== undefined && (await this.#isClean(name, knownGood));
    if (!isClean) this.stop();
    const wereAllReached = observations.every(({ injected }) => injected !== undefined);
    if (faults.length === 1 && !wereAllReached) throw unrepeatable(name);
    if (faults.length === 1 || (isClean && wereAllReached)) return observations;

    this.stop();
    const singly: Observation[] = [];
    for (const fault of faults) singly.push(...(await this.inject(name, knownGood, [fault])));
    return singly;
  }

  stop(): void {
    this.#process?.stop();
    this.#process = undefined;
    this.#warmed.clear();
    this.#runs = 0;
  }

  async #isClean(name: string, knownGood: Observation): Promise<boolean> {
    const stepLimit = knownGood.steps * STEP_FACTOR + SPARE_STEPS;
    return isSame((await this.#run(name, { stepLimit })).observation, knownGood);
  }

  async #run(name: string, details: Partial<RunRequest>): Promise<RunReply> {
    const runner = (this.#process ??= new RunnerProcess(this.setup));
    const plain = { case: name, stepLimit: KNOWN_GOOD_STEP_LIMIT };
    // A first run loads modules and fills caches, so that all later ones take the same path.
    if (!this.#warmed.has(name)) await runner.run(plain, this.timeout + START_MS);
    this.#warmed.add(name);
    this.#runs++;
    const reply = await runner.run({ ...plain, ...details }, this.timeout);
    if (reply.isSpent) this.stop();
    return reply;
  }
}
