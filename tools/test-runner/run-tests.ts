import { messageOf } from '../../components/common/error.js';
import {
  count,
  type Outcome,
  type TestCase,
  type TestJob,
  type TestPlan,
  type TestReport,
  type TestResult,
} from './results.js';
import { TestProcess } from './test-process.js';

const STOPPING: TestCase = {
  group: 'deployment',
  name: 'stops cleanly',
  service: 'all services',
  side: 'secure',
  via: 'scratch copy',
};

/** The tests of one job. After one that hangs or crashes, the rest go on in a new process and scratch copy. */
export class TestRun {
  #process?: TestProcess;
  #discarded = Promise.resolve();
  #isClosed = false;

  constructor(private readonly job: TestJob) {}

  /** Starts the deployment, and finds the tests that fit it. */
  plan(): Promise<TestPlan> {
    if (this.#isClosed) return new Promise(() => undefined);
    this.#process = new TestProcess(this.job);
    return this.#process.start();
  }

  async run(onProgress: (done: number, total: number) => void): Promise<TestReport> {
    const { tests, notes } = await this.plan();
    const results: TestResult[] = [];
    const fatal = new Set<string>();
    for (const test of tests) {
      const key = JSON.stringify([test.service, test.group, test.name]);
      const isRepeat = fatal.has(key);
      if (!isRepeat && !this.#process) {
        // The results so far matter more than the rest.
        const failure = await this.plan().then(() => undefined, messageOf);
        if (failure !== undefined) {
          await this.#discard();
          results.push({
            ...test,
            state: 'failed',
            message: `The run ends here. ${failure}`,
            milliseconds: 0,
          });
          break;
        }
      }
      const began = performance.now();
      const { isFatal, ...outcome }: Outcome =
        !isRepeat && this.#process
          ? await this.#process.run(test)
          : { state: 'skipped', message: 'it has hung or crashed once already' };
      results.push({ ...test, ...outcome, milliseconds: Math.round(performance.now() - began) });
      onProgress(results.length, tests.length);
      if (isFatal) {
        fatal.add(key);
        await this.#discard();
      }
    }
    await this.#process?.stop().catch((error: unknown) => {
      results.push({ ...STOPPING, state: 'failed', message: messageOf(error), milliseconds: 0 });
    });
    const [passed, failed, skipped] = (['passed', 'failed', 'skipped'] as const).map((state) =>
      count(results, state),
    );
    return { passed, failed, skipped, notes, tests: results };
  }

  /** Leaves no process and no scratch folder behind. A run that is still going on starts no other. */
  close(): Promise<void> {
    this.#isClosed = true;
    return this.#discard();
  }

  #discard(): Promise<void> {
    if (this.#process) this.#discarded = this.#process.discard();
    this.#process = undefined;
    return this.#discarded;
  }
}
