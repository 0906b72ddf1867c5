import os from 'node:os';
import path from 'node:path';
import { type Command, Option } from 'commander';
import { TrustwireError } from '../../../components/common/error.js';
import { isTlsAddress } from '../../../components/rpc/socket/dialer.js';
import { type Encoding, ENCODINGS } from '../../../protocols/runtime/protocol.js';
import { junitXml } from '../../test-runner/junit.js';
import type { TestJob } from '../../test-runner/results.js';
import { TestRun } from '../../test-runner/run-tests.js';
import { listText, summaryText } from '../../test-runner/summary.js';
import { type ConnectionOptions, connectOptions, tlsOptions } from '../kit/connection.js';
import { JSON_OPTION, type JsonOption, printResult, writeOutput } from '../kit/output.js';
import { progressBar } from '../kit/progress.js';
import { parseInteger, UsageError, withExamples } from '../kit/usage.js';

const MAX_TIMEOUT_MS = 86_400_000;

interface TestOptions extends JsonOption, ConnectionOptions {
  readonly connect?: string;
  readonly otherClient?: string;
  readonly list?: boolean;
  readonly group?: string[];
  readonly name?: string;
  readonly suite?: string[];
  readonly encoding?: Encoding;
  readonly timeout: number;
  readonly junit?: string;
}

function targetOf(manifest: string | undefined, options: TestOptions): TestJob['target'] {
  const { connect, otherClient } = options;
  if (connect === undefined && otherClient !== undefined)
    throw new UsageError('--other-client needs --connect.');
  if (connect !== undefined && connect === otherClient)
    throw new UsageError('--other-client needs the address of another client.');
  if (otherClient !== undefined && isTlsAddress(otherClient))
    throw new UsageError('--other-client takes a unix: address, since one certificate is one client.');
  if (manifest !== undefined && connect === undefined) return { manifest };
  if (manifest === undefined && connect !== undefined)
    return { address: connect, otherAddress: otherClient, tls: connectOptions(options).tls };
  throw new UsageError('Name either a manifest, or a running deployment with --connect.');
}

function jobOf(manifest: string | undefined, options: TestOptions): TestJob {
  const { timeout, name, group: groups = [], suite = [], encoding } = options;
  if (timeout < 1 || timeout > MAX_TIMEOUT_MS)
    throw new UsageError(`--timeout takes 1 to ${MAX_TIMEOUT_MS} ms.`);
  if (options.json && options.junit === '-')
    throw new UsageError('--json and "--junit -" cannot share standard output.');
  const modules = suite.map((file) => path.resolve(file));
  const encodings = encoding ? [encoding] : ENCODINGS;
  return { target: targetOf(manifest, options), modules, groups, name, encodings, timeout };
}

function nothingRan(wereSkipped = false): TrustwireError {
  const cause = wereSkipped
    ? 'every test was skipped'
    : 'no test fits the deployment and the filters; see --list';
  return new TrustwireError('DOES_NOT_EXIST', `Nothing ran: ${cause}.`);
}

async function list(run: TestRun, options: TestOptions): Promise<void> {
  const plan = await run.plan();
  printResult(options, plan, listText(plan));
  if (plan.tests.length === 0) throw nothingRan();
}

async function runAndReport(run: TestRun, options: TestOptions): Promise<void> {
  const progress = progressBar('Testing');
  const report = await run.run(progress.update).finally(progress.finish);
  if (options.junit !== '-') printResult(options, report, summaryText(report));
  if (options.junit !== undefined) await writeOutput(options.junit, junitXml(report));
  if (report.failed > 0) process.exitCode = 1;
  else if (report.passed === 0) throw nothingRan(report.skipped > 0);
}

async function test(manifest: string | undefined, options: TestOptions): Promise<void> {
  const run = new TestRun(jobOf(manifest, options));
  const interrupted = new Promise<void>((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
      process.on(signal, () => resolve(void (process.exitCode = 128 + os.constants.signals[signal])));
    }
  });
  await Promise.race([interrupted, (options.list ? list : runAndReport)(run, options)]).finally(() =>
    run.close(),
  );
}

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export default (program: Command): void => {
  const command = program
    .command('test')
    .description('run the suites that fit a deployment, on a scratch copy of it')
    .argument('[manifest]', 'the deployment, whose real state is never changed')
    .option('--connect <address>', 'test a running deployment instead, touching only what the tests make')
    .option(
      '--other-client <address>',
      'with --connect, the socket of a second client, for tests of isolation',
    )
    .option('--list', 'list the tests, and run none')
    .option('--group <pattern>', 'only these suites, where * stands for any text (repeatable)', collect)
    .option('--name <text>', 'only tests whose name contains this')
    .addOption(new Option('--encoding <name>', 'only this encoding').choices(ENCODINGS))
    .option('--suite <file>', 'add the suites of a module of your own (repeatable)', collect)
    .option('--timeout <ms>', 'fail a test that takes longer', parseInteger, 30_000)
    .addOption(new Option('--junit <file>', 'write JUnit XML too, or to - alone').conflicts('list'))
    .option(...JSON_OPTION)
    .action(test);
  for (const option of tlsOptions()) command.addOption(option.helpGroup('With --connect tls://HOST:PORT:'));
  withExamples(
    command,
    'test manifest.json --junit results.xml',
    "test manifest.json --group 'storage-*' --name write-once",
    'test --connect unix:app.sock',
  );
};
