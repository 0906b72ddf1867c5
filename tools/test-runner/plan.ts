import { codeOf } from '../../components/common/error.js';
import { callerFor } from '../../components/rpc/locator.js';
import { describeFailure } from '../../components/testing/failure.js';
import { runTest, TestTimeout } from '../../components/testing/run-test.js';
import { isNamedIn } from '../../components/testing/service-names.js';
import type { Suite } from '../../components/testing/suite.js';
import { isSecure } from '../../components/testing/suite-module.js';
import { ENCODINGS } from '../../protocols/runtime/protocol.js';
import {
  type Results,
  RunState,
  TestRunnerClient,
  testRunnerProtocol,
  type TestSpec,
} from '../../protocols/service/test-runner/generated/index.js';
import type { Outcome, TestCase, TestJob } from './results.js';
import { type Route, type Subject, type System, through } from './system.js';

export interface PlannedTest {
  readonly test: TestCase;
  run(): Promise<Outcome>;
}

function failure(error: unknown): Outcome {
  const isFatal = error instanceof TestTimeout || codeOf(error) === 'TIMEOUT';
  return { state: 'failed', message: describeFailure(error).message, isFatal };
}

function nonSecureTests(
  { timeout, encodings }: TestJob,
  { scratch }: System,
  subject: Subject,
  { group, tests }: Suite,
  route: Route,
  isAdmitted: boolean,
): PlannedTest[] {
  const common = { group, service: subject.name, side: 'non-secure', via: route.name } as const;
  if (!isAdmitted) {
    const outcome = { state: 'skipped', message: `its client may not call ${subject.name}` } as const;
    return Object.keys(tests).map((name) => ({ test: { ...common, name }, run: async () => outcome }));
  }
  const { connect, client } = route;
  const target = { connect, client, scratch, timeout, excuse: subject.excuse };
  const connectOther = subject.otherThan(route)?.connect;
  const carried = encodings.filter((encoding) => route.encodings?.includes(encoding) ?? true);
  return carried.flatMap((encoding) =>
    Object.entries(tests).map(([name, body]) => ({
      test: { ...common, name, encoding },
      run: () =>
        runTest(body, subject.uuid, {
          ...target,
          connectOther,
          settings: { encoding: ENCODINGS.indexOf(encoding) },
        }).then((message) => ({ state: message === undefined ? 'passed' : 'skipped', message }), failure),
    })),
  );
}

function outcomeOf({ results: [result] }: Results): Outcome {
  if (!result) return { state: 'failed', message: 'The test-runner service no longer has this test.' };
  if (result.state === RunState.PASSED) return { state: 'passed' };
  return { state: result.state === RunState.NOT_RUN ? 'skipped' : 'failed', message: result.message };
}

async function secureTests({ name: service, runner }: Subject): Promise<PlannedTest[]> {
  if (!runner) return [];
  const call = (method: 'list' | 'run', spec: Partial<TestSpec>): Promise<Results> =>
    through(runner.route, (transport) =>
      new TestRunnerClient(callerFor(transport, testRunnerProtocol, runner.uuid))[method](spec),
    );
  return (await call('list', {})).results.map(({ group, name }) => ({
    test: { group, name, service, side: 'secure', via: runner.route.name },
    run: () => call('run', { group, name }).then(outcomeOf, failure),
  }));
}

/** Every test that fits the system and is wanted, and notes on the suites that are left out. */
export async function planTests(
  job: TestJob,
  system: System,
): Promise<{ tests: PlannedTest[]; notes: string[] }> {
  const { selection, routes } = system;
  const admitted = await Promise.all(routes.map((route) => through(route, (transport) => transport.list())));
  const suites = selection.suites.filter((suite): suite is Suite => !isSecure(suite));
  const fitting: PlannedTest[][] = [];
  for (const subject of system.subjects) {
    for (const suite of suites.filter(({ services }) => isNamedIn(services, subject))) {
      routes.forEach((route, index) => {
        const isAdmitted = admitted[index].some(({ uuid }) => uuid === subject.uuid);
        fitting.push(nonSecureTests(job, system, subject, suite, route, isAdmitted));
      });
    }
    fitting.push(await secureTests(subject));
  }

  const groups = [...new Set([...fitting.flat().map(({ test }) => test.group), ...system.secureGroups])];
  selection.checkListed(groups);
  const off = groups.filter((group) => !selection.isSwitchedOn(group));
  const unfit = selection.own.filter(({ group }) => !groups.includes(group));
  return {
    tests: fitting.flat().filter(({ test }) => selection.isWanted(test.group, test.name)),
    notes: [
      ...system.notes,
      ...(off.length > 0 ? [`The manifest switches off ${off.join(', ')}.`] : []),
      ...unfit.map(
        ({ group, services }) => `The suite ${group} finds no ${services.join(' or ')} to run on.`,
      ),
    ],
  };
}
