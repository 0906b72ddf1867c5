import { createHash } from 'node:crypto';
import { type Random, seededRandom } from '../../components/common/seeded-random.js';
import type { Fault, FaultKind, Location, Opportunity } from './fault.js';

/** How many moments of an opportunity a campaign tries, unless it is exhaustive. */
const SAMPLED: Record<FaultKind, number> = {
  skip: 3,
  invert: 3,
  corrupt: 3,
  'flip-bit': 128,
  'fail-write': Infinity,
  'tear-write': Infinity,
  'cut-power': Infinity,
};

export interface PlannedRun {
  /** The same for the same fault in the same case, whatever else the campaign holds. */
  readonly id: string;
  readonly case: string;
  readonly fault: Fault;
  readonly location: Location;
}

function hashOf(...parts: (string | number)[]): Buffer {
  return createHash('sha256').update(JSON.stringify(parts)).digest();
}

/** The first, the last, and a seeded choice of those between. */
function sample(moments: readonly number[], count: number, random: Random): readonly number[] {
  if (moments.length <= count) return moments;
  const between = moments.slice(1, -1);
  const chosen = Array.from({ length: count - 2 }, () => between.splice(random(between.length), 1)[0]);
  return [moments[0], ...chosen.sort((a, b) => a - b), moments[moments.length - 1]];
}

export function planRuns(
  name: string,
  opportunities: readonly Opportunity[],
  { seed, exhaustive }: { readonly seed: number; readonly exhaustive: boolean },
): PlannedRun[] {
  return opportunities.flatMap(({ kind, location, variant, moments }) => {
    const identity = [name, kind, location.id, variant];
    const random = seededRandom(hashOf(seed, ...identity).readInt32LE());
    return sample(moments, exhaustive ? Infinity : SAMPLED[kind], random).map((moment) => {
      const id = hashOf(...identity, moment).toString('hex', 0, 6);
      const fault = { kind, location: location.id, variant, moment, seed: hashOf(seed, id).readInt32LE() };
      return { id, case: name, fault, location };
    });
  });
}
