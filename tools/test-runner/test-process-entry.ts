// Hosts the scratch deployment and the suites. Whatever they do here, the parent can still end it and report.
import { codeOf, messageOf } from '../../components/common/error.js';
import { describeFailure } from '../../components/testing/failure.js';
import { type PlannedTest, planTests } from './plan.js';
import type { Outcome, TestJob, TestPlan } from './results.js';
import type { System } from './system.js';
import type { Answer, Request } from './test-process.js';

let system: System;
let planned: Map<string, PlannedTest>;

async function start(job: TestJob, folder: string): Promise<TestPlan> {
  const { target } = job;
  system =
    'manifest' in target
      ? await (await import('./scratch/scratch-system.js')).scratchSystem(job, target.manifest, folder)
      : await (await import('./live-system.js')).liveSystem(job, target);
  const { tests, notes } = await planTests(job, system);
  planned = new Map(tests.map((each) => [JSON.stringify(each.test), each]));
  return { tests: tests.map(({ test }) => test), notes };
}

async function run(key: string): Promise<Outcome> {
  system.takeErrors();
  const outcome = await planned.get(key)?.run();
  if (!outcome) return { state: 'failed', message: 'The deployment no longer has this test.' };
  if (outcome.state !== 'failed') return outcome;
  const logged = system.takeErrors().map((record) => `log: ${record}`);
  return { ...outcome, message: [outcome.message, ...logged].join('\n') };
}

function handle(request: Request): Promise<unknown> {
  if (request.type === 'start') return start(request.job, request.folder);
  return request.type === 'run' ? run(JSON.stringify(request.test)) : system.stop();
}

const send = (answer: Answer): void => void process.send?.(answer);

// The parent hears a terminal's signals too, and must be the one to clear up.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => undefined);
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
process.on('uncaughtException', (error) =>
  send({ lost: `crashed on an uncaught error: ${describeFailure(error).message}` }),
);
process.on('message', (request: Request) => {
  handle(request).then(
    (value) => send({ value }),
    (error: unknown) =>
      send({ error: { code: codeOf(error) ?? 'GENERIC_ERROR', message: messageOf(error) } }),
  );
});
