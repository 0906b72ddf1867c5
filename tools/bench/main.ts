import { execFileSync } from 'node:child_process';
import os from 'node:os';
import { fileURLToPath } from 'node:url';
import { Argument, Command } from 'commander';
import { formatTable, printJson, printLine, printNotice } from '../cli/kit/output.js';
import type { CaseResults, Figure } from './figure.js';

const RUN_CASE = fileURLToPath(new URL('run-case.js', import.meta.url));
const CASES = [
  'socket',
  'worker',
  'codec',
  'crypto',
  'block',
  'storage',
  'start-up',
  'growth',
  'objects',
  'load',
  'replicas',
];

function rounded(value: number | undefined): string {
  return value?.toLocaleString('en', { maximumSignificantDigits: 3 }) ?? '';
}

function rowOf({ work, unit, ours, p99Microseconds, beside, theirs, ratio, target, met }: Figure): string[] {
  const bound = target && ('atLeast' in target ? `>= ${target.atLeast}` : `<= ${target.atMost}`);
  const verdict = bound ? `${bound} ${met ? 'met' : 'MISSED'}` : '';
  return [
    work,
    `${rounded(ours)} ${unit}`,
    rounded(p99Microseconds),
    beside,
    rounded(theirs),
    rounded(ratio),
    verdict,
  ];
}

const program = new Command('npm run bench --')
  .description('Measures Trustwire beside its peers and limits.')
  .addArgument(new Argument('[cases...]', 'the groups to run').choices(CASES).default(CASES, 'all'))
  .option('--json', 'print JSON')
  .option('--quick', 'run briefly, to see that everything works; the figures mean little')
  .parse();
const options = program.opts<{ json?: boolean; quick?: boolean }>();

const figures: Figure[] = [];
const skipped: string[] = [];
for (const name of program.processedArgs[0] as string[]) {
  printNotice(`Measuring ${name}…`);
  // A process of its own, so that no group pays for the heap that another has left.
  const args = [RUN_CASE, name, ...(options.quick ? ['quick'] : [])];
  const output = execFileSync(process.execPath, args, {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const results = JSON.parse(output) as CaseResults;
  figures.push(...results.figures);
  skipped.push(...results.skipped);
}

const machine = `${os.availableParallelism()} cores of ${os.cpus()[0]?.model}, Node ${process.versions.node}`;
if (options.json) {
  printJson({ machine, figures, skipped });
} else {
  printLine(
    formatTable([
      ['WORK', 'TRUSTWIRE', 'P99 µs', 'BESIDE', 'THEIRS', 'RATIO', 'TARGET'],
      ...figures.map(rowOf),
    ]),
  );
  printLine([`\n${machine}`, ...skipped.map((reason) => `Skipped: ${reason}`)].join('\n'));
}
