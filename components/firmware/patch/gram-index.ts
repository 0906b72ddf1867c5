const STEP = 1 << 14;

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** The source's positions, grouped by a hash of the `width` bytes at each, and ascending in each group. */
export class GramIndex {
  readonly positions: Int32Array;
  /** Group `g` is `positions[bounds[g]]` up to `positions[bounds[g + 1]]`. */
  readonly bounds: Int32Array;
  readonly #unusedBits: number;

  /** `width` is 4 or more. Every `stride`th position is indexed. */
  constructor(
    private readonly source: DataView,
    readonly width: number,
    private readonly stride: number,
  ) {
    const count = Math.max(0, Math.floor((source.byteLength - width) / stride) + 1);
    this.#unusedBits = Math.max(10, Math.clz32(count | 0xff));
    this.positions = new Int32Array(count);
    this.bounds = new Int32Array(2 ** (32 - this.#unusedBits) + 1);
  }

  /** A counting sort, which pauses between steps. */
  *build(): Generator<void> {
    const { positions, bounds } = this;
    // Memory is mapped at its first write, and scattered writes would map all of it in one step.
    for (const array of [positions, bounds]) {
      for (let from = 0; from < array.length; from += STEP) yield void array.fill(0, from, from + STEP);
    }
    for (let from = 0; from < positions.length; from += STEP) {
      yield this.#count(from, Math.min(from + STEP, positions.length));
    }
    for (let from = 1; from < bounds.length; from += STEP) {
      yield this.#accumulate(from, Math.min(from + STEP, bounds.length));
    }
    for (let to = positions.length; to > 0; to -= STEP) yield this.#place(Math.max(to - STEP, 0), to);
  }

  groupOf(bytes: DataView, at: number): number {
    const last = at + this.width - 4;
    let hash = 0;
    for (let word = at; word < last; word += 4) {
      hash = Math.imul(hash ^ bytes.getInt32(word, true), 0x85ebca6b);
      hash ^= hash >>> 15;
    }
    return Math.imul(hash ^ bytes.getInt32(last, true), 0x9e3779b1) >>> this.#unusedBits;
  }

  /** The first entry of a group whose position is `position` or later. */
  seek(group: number, position: number): number {
    let low = this.bounds[group];
    for (let high = this.bounds[group + 1]; low < high;) {
      const middle = (low + high) >>> 1;
      if (this.positions[middle] < position) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  #count(from: number, to: number): void {
    for (let entry = from; entry < to; entry++) this.bounds[this.groupOf(this.source, entry * this.stride)]++;
  }

  #accumulate(from: number, to: number): void {
    for (let group = from; group < to; group++) this.bounds[group] += this.bounds[group - 1];
  }

  #place(from: number, to: number): void {
    for (let entry = to - 1; entry >= from; entry--) {
      const position = entry * this.stride;
      this.positions[--this.bounds[this.groupOf(this.source, position)]] = position;
    }
  }
}
