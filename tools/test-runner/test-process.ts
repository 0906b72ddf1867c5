import { type ChildProcess, spawn } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { endsWithin } from '../../components/common/deadline.js';
import { causeOf, fileError, TrustwireError } from '../../components/common/error.js';
import { guardAgainstOrphaning } from '../../environments/process/child-process.js';
import type { Outcome, TestCase, TestJob, TestPlan } from './results.js';

export type Request =
  | { readonly type: 'start'; readonly job: TestJob; readonly folder: string }
  | { readonly type: 'run'; readonly test: TestCase }
  | { readonly type: 'stop' };

export interface Answer {
  readonly value?: unknown;
  readonly error?: { readonly code: string; readonly message: string };
  /** What ended the work, as words that follow its name. */
  readonly lost?: string;
}

const ENTRY = fileURLToPath(new URL('test-process-entry.js', import.meta.url));
const MIN_START_MS = 60_000;
/** A test that merely waits is timed out where it runs, and gets this long to remove what it made. */
const CLEANUP_MS = 2000;

function makeFolder(): string {
  try {
    return fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'trustwire-')));
  } catch (error) {
    throw fileError(`create a scratch folder in ${os.tmpdir()}`, error);
  }
}

/** A child process with a scratch folder, in which tests run. Even a synchronous loop there can be ended. */
export class TestProcess {
  readonly #folder = makeFolder();
  readonly #child: ChildProcess;
  readonly #exited: Promise<unknown>;
  #onAnswer?: (answer: Answer) => void;
  #loss?: Answer;

  constructor(private readonly job: TestJob) {
    // What a test prints goes to standard error, and so stays out of the report.
    const child = (this.#child = spawn(process.execPath, [ENTRY], { stdio: ['ignore', 2, 2, 'ipc'] }));
    if (child.pid !== undefined) guardAgainstOrphaning(child);
    child.on('message', (answer: Answer) => this.#receive(answer));
    this.#exited = new Promise<string>((resolve) => {
      child.on('error', (error) => child.pid === undefined && resolve(`could not start: ${causeOf(error)}`));
      child.on('exit', (code, signal) => resolve(`ended its process with ${signal ?? `code ${code}`}`));
    }).then((lost) => this.#receive({ lost }));
  }

  async start(): Promise<TestPlan> {
    const request = { type: 'start', job: this.job, folder: this.#folder } as const;
    return (await this.#demand(request, 'Starting the deployment and loading the suites')) as TestPlan;
  }

  async run(test: TestCase): Promise<Outcome> {
    const { value, error, lost } = await this.#ask({ type: 'run', test }, this.job.timeout, CLEANUP_MS);
    if (value) return value as Outcome;
    return { state: 'failed', message: error?.message ?? `The test ${lost}.`, isFatal: true };
  }

  async stop(): Promise<void> {
    await this.#demand({ type: 'stop' }, 'Stopping the deployment');
  }

  /** Ends the process, and removes the scratch folder. */
  async discard(): Promise<void> {
    this.#child.kill('SIGKILL');
    await this.#exited;
    await fs.promises.rm(this.#folder, { recursive: true, force: true, maxRetries: 10 });
  }

  #receive(answer: Answer): void {
    if (answer.lost) this.#loss ??= answer;
    this.#onAnswer?.(answer);
  }

  async #ask(request: Request, timeout: number, grace = 0): Promise<Answer> {
    if (this.#loss) return this.#loss;
    const answer = new Promise<Answer>((resolve) => (this.#onAnswer = resolve));
    this.#child.send(request, () => undefined);
    return (await endsWithin(timeout + grace, answer)) ? answer : { lost: `timed out after ${timeout} ms` };
  }

  async #demand(request: Request, work: string): Promise<unknown> {
    const { value, error, lost } = await this.#ask(request, Math.max(this.job.timeout, MIN_START_MS));
    if (lost) throw new TrustwireError('SERVICE_FAILURE', `${work} ${lost.replace(/\.$/, '')}.`);
    if (error) throw new TrustwireError(error.code, error.message.replaceAll(this.#folder, '(scratch)'));
    return value;
  }
}
