import { median, type Samples } from './measure.js';

export type Target = { readonly atLeast: number } | { readonly atMost: number };

/** One measurement of ours beside its peer or limit, from the same run. */
export interface Figure {
  readonly work: string;
  readonly unit: string;
  readonly ours: number;
  readonly p99Microseconds?: number;
  readonly beside: string;
  readonly theirs: number;
  readonly theirP99Microseconds?: number;
  /** The median of the rounds' ratios, ours to theirs. */
  readonly ratio: number;
  readonly target?: Target;
  readonly met?: boolean;
}

/** A group of benchmarks. It calls `skip` for a peer that is not installed. */
export type Case = (skip: (reason: string) => void) => AsyncIterable<Figure>;

export interface CaseResults {
  readonly figures: Figure[];
  readonly skipped: string[];
}

export function figure(
  work: string,
  unit: string,
  ours: Samples,
  beside: string,
  theirs: Samples,
  target?: Target,
): Figure {
  const ratio = median(
    ours.values.map((value, round) => value / theirs.values[round % theirs.values.length]),
  );
  return {
    work,
    unit,
    ours: median(ours.values),
    p99Microseconds: ours.p99Microseconds,
    beside,
    theirs: median(theirs.values),
    theirP99Microseconds: theirs.p99Microseconds,
    ratio,
    target,
    met: target && ('atLeast' in target ? ratio >= target.atLeast : ratio <= target.atMost),
  };
}

export function single(value: number): Samples {
  return { values: [value] };
}

/** Operations a second, as microseconds for each. */
export function asCost({ values, p99Microseconds }: Samples): Samples {
  return { values: values.map((rate) => 1e6 / rate), p99Microseconds };
}
