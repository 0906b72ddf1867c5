import { formatTable } from '../../cli/kit/output.js';
import { OUTCOMES } from '../classify.js';
import { type CriticalPoint, FAULT_KINDS } from '../fault.js';
import { type CampaignResults, placeOf, type RunResult } from '../results.js';

const MOST_LISTED = 10;

const words = (name: string): string => name.replace('-', ' ');

function countsOf(runs: readonly RunResult[]): number[] {
  return [runs.length, ...OUTCOMES.map((outcome) => runs.filter((run) => run.outcome === outcome).length)];
}

export function summaryOf({ scenario, hardening, seed, runs, replay }: CampaignResults): string {
  const byKind = FAULT_KINDS.map((kind) => [kind, ...countsOf(runs.filter((run) => run.kind === kind))]);
  const lines = [
    `${scenario}, hardening ${hardening}, seed ${seed}`,
    '',
    formatTable([
      ['fault', 'runs', ...OUTCOMES.map(words)],
      ...byKind.filter(([, total]) => total !== 0),
      ['all', ...countsOf(runs)],
    ]),
    '',
  ];
  const failures = runs.filter(({ outcome }) => outcome === 'security-failure');
  if (failures.length === 0) return [...lines, 'No security failure.'].join('\n');
  const places = [...new Map(failures.map((run) => [placeOf(run.location), run]))];
  return [
    ...lines,
    `Security failures: ${failures.length}. Lines or devices where they begin: ${places.length}.`,
    formatTable(
      places.slice(0, MOST_LISTED).map(([place, run]) => [` ${run.id}`, run.kind, place, run.reason ?? '']),
    ),
    `Replay one with: ${replay} ${places[0][1].id}`,
  ].join('\n');
}

export function describeRun(run: RunResult): string {
  const point = (at?: CriticalPoint): string => (at ? `${at.name}: ${at.state}` : 'the end of the run');
  const rows = {
    run: run.id,
    case: run.case,
    location: placeOf(run.location),
    source: run.location.text,
    code: run.location.code,
    execution: run.execution,
    fault: `${run.kind}: ${run.fault}`,
    outcome: words(run.outcome),
    reason: run.reason,
    expected: run.difference && point(run.difference.expected),
    found: run.difference && point(run.difference.found),
  };
  return formatTable(
    Object.entries(rows).flatMap(([name, value]) => (value === undefined ? [] : [[name, value]])),
  );
}
