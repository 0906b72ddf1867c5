// The contents of results.json. Nothing in it depends on the time, the machine or the number of jobs.
import type { Hardening } from '../../components/firmware/image/hardening.js';
import type { Outcome, Verdict } from './classify.js';
import type { CriticalPoint, FaultKind, Location } from './fault.js';

export interface RunResult extends Verdict {
  readonly id: string;
  readonly case: string;
  readonly kind: FaultKind;
  readonly location: Omit<Location, 'id'>;
  /** Which execution of the location got the fault, counted from 1. A flipped stored bit has none. */
  readonly execution?: number;
  /** What the fault did. */
  readonly fault: string;
}

export interface CampaignResults {
  readonly format: 'trustwire-faults';
  readonly version: 1;
  readonly scenario: string;
  readonly description: string;
  readonly hardening: Hardening;
  readonly seed: number;
  readonly exhaustive: boolean;
  readonly targets: readonly string[];
  /** Followed by a run's id, this command makes that run alone. */
  readonly replay: string;
  readonly counts: Record<Outcome, number>;
  /** The critical points of each case. */
  readonly knownGood: Record<string, CriticalPoint[]>;
  readonly runs: readonly RunResult[];
}

export function placeOf({ file, line }: RunResult['location']): string {
  return line === undefined ? file : `${file}:${line}`;
}
