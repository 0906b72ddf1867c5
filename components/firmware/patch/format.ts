// The JojoDiff format: ESC and an operator, then data (MOD, INS) or a length (DEL, EQL, BKT).

export const ESC = 0xa7;
/** Data follows, and the source position moves along with it. */
export const MOD = 0xa6;
/** Data follows, and the source position stays. */
export const INS = 0xa5;
/** Moves forward in the source. */
export const DEL = 0xa4;
/** Copies from the source. */
export const EQL = 0xa3;
/** Moves back in the source. */
export const BKT = 0xa2;

/** First bytes of a length. One below these is the length minus 1. */
export const LENGTH_253_PLUS_BYTE = 252;
export const LENGTH_16_BITS = 253;
export const LENGTH_32_BITS = 254;

export function isOperator(byte: number): boolean {
  return byte >= BKT && byte <= MOD;
}

/** The bytes that a DEL, EQL or BKT of this length takes. */
export function operatorSize(length: number): number {
  if (length <= 252) return 3;
  if (length <= 508) return 4;
  return length <= 0xffff ? 5 : 7;
}

/** A run of the target that is copied from the source. Data fills the gap after the copy before it. */
export interface Copy {
  readonly start: number;
  readonly end: number;
  /** The source position minus the target position. MOD and EQL keep it; the other operators change it. */
  readonly shift: number;
}

/** Whether inserting some of a gap's data is the cheapest way to change the shift by `move`. */
export function movesByInserting(gap: number, move: number): boolean {
  return move < 0 && -move <= gap;
}
