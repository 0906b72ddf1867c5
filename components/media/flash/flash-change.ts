import type { Random } from '../../common/seeded-random.js';
import { ERASED } from '../../service/block-storage/block-store.js';

/** A write, or with no `bytes` an erase. */
export interface FlashChange {
  readonly offset: number;
  readonly length: number;
  readonly bytes?: Buffer;
  /** Whether the write can set bits, which programming NOR flash cannot. */
  readonly replaces?: boolean;
}

/** `from` and `to` are offsets in the change. */
export function applyWhole(cells: Buffer, change: FlashChange, from = 0, to = change.length): void {
  const { offset, bytes, replaces } = change;
  if (!bytes) cells.fill(ERASED, offset + from, offset + to);
  else if (replaces) bytes.copy(cells, offset + from, from, to);
  else for (let at = from; at < to; at++) cells[offset + at] &= bytes[at];
}

/** Moves only some of the bits that the change would move. */
function applyWeakly(
  cells: Buffer,
  { offset, bytes }: FlashChange,
  from: number,
  to: number,
  random: Random,
): void {
  for (let at = from; at < to; at++) {
    if (bytes) cells[offset + at] &= bytes[at] | random(256);
    else cells[offset + at] |= random(256);
  }
}

/** Applies what a power cut might let through: nothing, all, a torn start, or any mix of units. */
export function applyInPart(cells: Buffer, change: FlashChange, unit: number, random: Random): void {
  const outcome = random(6);
  if (outcome === 0) return;
  if (outcome === 1) return applyWhole(cells, change);
  if (outcome === 2) return applyWhole(cells, change, 0, random(change.length));
  const odds = outcome === 3 ? 3 : 3 + change.length / unit;
  for (let from = 0; from < change.length; from += unit) {
    const fate = random(odds);
    if (fate === 1) applyWeakly(cells, change, from, from + 1 + random(unit), random);
    else if (fate !== 0) applyWhole(cells, change, from, from + unit);
  }
}
