export const FAULT_KINDS = [
  'skip',
  'invert',
  'corrupt',
  'flip-bit',
  'fail-write',
  'tear-write',
  'cut-power',
] as const;
export type FaultKind = (typeof FAULT_KINDS)[number];

/** A place in the source, or on a flash device. */
export interface Location {
  /** Unique, and the same in every process. */
  readonly id: string;
  /** A source file, or the name of a flash device. */
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
  /** The source line, or what the device is doing. */
  readonly text: string;
  /** The statement or expression itself, as built. */
  readonly code?: string;
}

/** One way to fault a location, and every moment at which the known-good run offered it. */
export interface Opportunity {
  readonly kind: FaultKind;
  readonly location: Location;
  readonly variant: string;
  /** Executions of the location, counted from 1. For a stored bit, byte offsets. */
  readonly moments: number[];
}

export interface Fault {
  readonly kind: FaultKind;
  /** The id of a location. */
  readonly location: string;
  readonly variant: string;
  readonly moment: number;
  /** Decides which bit flips, and what a torn write or a power cut leaves. */
  readonly seed: number;
}

export interface CriticalPoint {
  readonly name: string;
  readonly state: string;
}

/** What a run showed, before it is compared with the known-good one. */
export interface Observation {
  readonly points: CriticalPoint[];
  /** `after` is the number of critical points that came before. */
  readonly detections: { readonly reason: string; readonly after: number }[];
  securityFailure?: string;
  crash?: string;
  hang?: string;
  /** What the fault did. Absent if the run never came to it. */
  injected?: string;
  /** How many locations were executed within attempts. */
  executed: number;
  /** Those, and every turn of a loop anywhere. */
  steps: number;
}

export function blankObservation(): Observation {
  return { points: [], detections: [], executed: 0, steps: 0 };
}
