import { formatTable } from '../cli/kit/output.js';
import {
  count,
  groupBy,
  routeOf,
  type TestCase,
  type TestPlan,
  type TestReport,
  type TestResult,
} from './results.js';

const suiteOf = ({ group, service }: TestCase): string => `${group} on ${service}`;
const noteLines = (notes: readonly string[]): string[] => notes.map((note) => `note: ${note}`);
const paragraphs = (...parts: string[][]): string =>
  parts
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');

export function listText({ tests, notes }: TestPlan): string {
  const suites = [...groupBy(tests, suiteOf)].flatMap(([suite, cases]) => [
    `${suite} (${cases[0].side})`,
    ...new Set(cases.map(({ name }) => `  ${name}`)),
  ]);
  return paragraphs(suites, noteLines(notes));
}

function table(tests: readonly TestResult[]): string[] {
  const rows = [...groupBy(tests, suiteOf).values()].map((results) => {
    const [{ group, service }] = results;
    const [passed, failed, skipped] = [
      count(results, 'passed'),
      count(results, 'failed'),
      count(results, 'skipped'),
    ];
    const verdict = failed > 0 ? 'FAIL' : passed > 0 ? 'pass' : 'skip';
    return [verdict, group, service, passed, failed, skipped];
  });
  return rows.length > 0
    ? [formatTable([['', 'GROUP', 'SERVICE', 'PASSED', 'FAILED', 'SKIPPED'], ...rows])]
    : [];
}

/** A test that fails over several routes is shown once, with the first of its messages. */
function failures(tests: readonly TestResult[]): string[][] {
  const failed = tests.filter(({ state }) => state === 'failed');
  return [...groupBy(failed, (test) => `${suiteOf(test)}: ${test.name}`)].map(([title, results]) => [
    `FAIL ${title}`,
    `  over ${results.map(routeOf).join('; ')}`,
    (results[0].message ?? '').replace(/^/gm, '  '),
  ]);
}

function skips(tests: readonly TestResult[]): string[] {
  const skipped = tests.filter(({ state }) => state === 'skipped');
  return [...groupBy(skipped, (test) => `${suiteOf(test)}: ${test.message}`)].map(
    ([reason, results]) => `skipped ${results.length} of ${reason}`,
  );
}

export function summaryText({ tests, notes, passed, failed, skipped }: TestReport): string {
  return paragraphs(table(tests), [...skips(tests), ...noteLines(notes)], ...failures(tests), [
    `${passed} passed, ${failed} failed, ${skipped} skipped.`,
  ]);
}
