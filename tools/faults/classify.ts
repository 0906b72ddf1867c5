import type { CriticalPoint, Observation } from './fault.js';

export const OUTCOMES = ['no-effect', 'detected', 'crashed', 'hung', 'security-failure'] as const;
export type Outcome = (typeof OUTCOMES)[number];

export interface Verdict {
  readonly outcome: Outcome;
  readonly reason?: string;
  /** The first critical point that is not as in the known-good run. */
  readonly difference?: { readonly expected?: CriticalPoint; readonly found?: CriticalPoint };
}

export function classify(run: Observation, knownGood: Observation): Verdict {
  const isCutShort = run.hang !== undefined || run.crash !== undefined;
  const length = isCutShort ? run.points.length : Math.max(run.points.length, knownGood.points.length);
  const pairs = Array.from({ length }, (_, at) => ({
    expected: knownGood.points.at(at),
    found: run.points.at(at),
  }));
  const differsAt = pairs.findIndex(
    ({ expected, found }) => expected?.name !== found?.name || expected?.state !== found?.state,
  );
  const difference = differsAt < 0 ? undefined : pairs[differsAt];
  const verdict = (outcome: Outcome, reason?: string): Verdict => ({ outcome, reason, difference });
  const detection = run.detections.find(
    ({ reason, after }) =>
      !knownGood.detections.some((usual) => usual.reason === reason && usual.after === after),
  );

  if (run.securityFailure !== undefined) return verdict('security-failure', run.securityFailure);
  if (difference && !(detection && detection.after <= differsAt)) {
    const { name } = (difference.expected ?? difference.found)!;
    return verdict('security-failure', `"${name}" is not as in the known-good run, and nothing had noticed.`);
  }
  if (run.hang !== undefined) return verdict('hung', run.hang);
  if (run.crash !== undefined) return verdict('crashed', run.crash);
  return detection ? verdict('detected', detection.reason) : verdict('no-effect');
}
