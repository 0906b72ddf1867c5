import fs from 'node:fs';
import os from 'node:os';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { fileError } from '../../../components/common/error.js';
import { suggestion } from '../../../components/common/near-name.js';
import {
  DEFAULT_HARDENING,
  type Hardening,
  HARDENING_PROFILES,
} from '../../../components/firmware/image/hardening.js';
import { runCampaign } from '../../faults/campaign.js';
import { FAULT_KINDS } from '../../faults/fault.js';
import { loadScenario, SHIPPED_SCENARIOS } from '../../faults/load-scenario.js';
import { describeRun, summaryOf } from '../../faults/report/summary.js';
import { writeReport } from '../../faults/report/write-report.js';
import { JSON_OPTION, type JsonOption, printResult } from '../kit/output.js';
import { progressBar } from '../kit/progress.js';
import { parseInteger, UsageError, withExamples } from '../kit/usage.js';

const MOST_JOBS = 256;

interface Options extends JsonOption {
  readonly out?: string;
  readonly hardening: Hardening;
  readonly seed: number;
  readonly exhaustive?: boolean;
  readonly case?: string[];
  readonly kind?: string[];
  readonly replay?: string;
  readonly jobs?: number;
  readonly timeout: number;
}

const between =
  (least: number, most: number) =>
  (text: string): number => {
    const number = parseInteger(text);
    if (number >= least && number <= most) return number;
    throw new InvalidArgumentError(`Write a number from ${least} to ${most}.`);
  };

const addNames = (text: string, earlier: string[] = []): string[] => [...earlier, ...text.split(',')];

function chosen<Name extends string>(what: string, known: readonly Name[], wanted?: string[]): Name[] {
  const unknown = wanted?.find((name) => !known.includes(name as Name));
  if (unknown === undefined) return known.filter((name) => wanted?.includes(name) ?? true);
  throw new UsageError(`There is no ${what} "${unknown}"; choose from ${known.join(', ')}.`);
}

function shellWord(text: string): string {
  return /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

async function faults(name: string, options: Options): Promise<void> {
  const { out, hardening, seed, replay: only } = options;
  if (!SHIPPED_SCENARIOS.includes(name) && !fs.statSync(name, { throwIfNoEntry: false })?.isFile()) {
    throw new UsageError(
      `There is no scenario "${name}"${suggestion(name, SHIPPED_SCENARIOS)}; name a file, or one of ${SHIPPED_SCENARIOS.join(', ')}.`,
    );
  }
  if (out === undefined && only === undefined)
    throw new UsageError('Name a folder for the results with --out.');
  const kinds = chosen('kind of fault', FAULT_KINDS, options.kind);
  const scenario = await loadScenario(name);
  const cases = chosen('case', scenario.cases, options.case);
  try {
    if (out !== undefined) fs.mkdirSync(out, { recursive: true });
  } catch (error) {
    throw fileError(`create the folder ${out}`, error);
  }

  const progress = progressBar('Injecting faults');
  const { runs, ...campaign } = await runCampaign(scenario, {
    hardening,
    seed,
    cases,
    kinds,
    only,
    exhaustive: options.exhaustive ?? false,
    jobs: options.jobs ?? os.availableParallelism(),
    timeout: options.timeout,
    onProgress: progress.update,
  }).finally(progress.finish);
  const replay = `trustwire faults ${shellWord(name)} --hardening ${hardening} --seed ${seed} --replay`;
  const results = { ...campaign, replay, runs };
  if (results.counts['security-failure'] > 0) process.exitCode = 1;
  if (out === undefined) return printResult(options, runs[0], describeRun(runs[0]));
  const files = await writeReport(out, results);
  printResult(
    options,
    { ...campaign, replay, files },
    `${summaryOf(results)}\nWrote ${files.join(' and ')}.`,
  );
}

export default (program: Command): void => {
  withExamples(
    program
      .command('faults')
      .summary('run a fault-injection campaign')
      .description(
        'Run a scenario once for each fault at each location. Exits with 1 if any run is a security failure.',
      )
      .argument('<scenario>', `${SHIPPED_SCENARIOS.join(', ')}, or a file of your own`)
      .option('--out <folder>', 'where to write results.json and report.html')
      .addOption(
        new Option('--hardening <profile>', 'the profile of boot verification')
          .choices(HARDENING_PROFILES)
          .default(DEFAULT_HARDENING),
      )
      .option('--case <names>', 'only these cases of the scenario, with commas between', addNames)
      .option('--kind <kinds>', `only these faults: ${FAULT_KINDS.join(', ')}`, addNames)
      .option('--exhaustive', 'fault every execution of each location and every stored byte, not a sample')
      .option('--seed <number>', 'decides the sample, and which bits change', between(0, 2 ** 32 - 1), 1)
      .addOption(new Option('--replay <id>', 'make one run alone, and print it').conflicts('out'))
      .option('--jobs <count>', 'runs at a time (default: one for each core)', between(1, MOST_JOBS))
      .option('--timeout <ms>', 'class a run as hung after this long', between(1, 2 ** 30), 30_000)
      .option(...JSON_OPTION)
      .action(faults),
    'faults boot --hardening off --out report',
    'faults storage --kind flip-bit,fail-write,tear-write,cut-power --out report',
    'faults ./lock-scenario.ts --out report',
  );
};
