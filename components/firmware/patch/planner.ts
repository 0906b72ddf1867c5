// Finds a cheap list of copies by a beam search, priced in the patch's real bytes.
//
// Data costs one byte per byte whatever came before, so a partial patch is summed up by two numbers: the
// bytes it has saved so far, and its shift, from which the next copy must move. The search walks the target
// and keeps the few partial patches that could still win.
import { type Copy, movesByInserting, operatorSize } from './format.js';
import { GramIndex, viewOf } from './gram-index.js';

/** A partial patch, known by its last copy. */
interface Path {
  start: number;
  readonly end: number;
  readonly shift: number;
  /** Bytes saved over sending the target up to `end` as data. */
  saved: number;
  previous: Path | undefined;
}

/** A shorter copy costs as much as its data. */
const SHORTEST_COPY = 4;
/** A path this far behind the best cannot catch up by being spared a move. */
const HOPELESS = 6;
const BEAM = 12;
const MOST_PROBES = 64;
const LONGEST_BACKWARD_MATCH = 1024;
const MOST_INDEXED_POSITIONS = 1 << 22;

// Searching is paid for in credit, about one for each byte compared. It is earned evenly along the target,
// so that no content can make the search slow, and a small target is searched exhaustively.
const TOTAL_CREDIT = 4e8;
const LOOKUP_COST = 60;
const PROBE_COST = 16;
const PRICING_COST = 8;

export class Planner {
  position = 0;
  readonly indexes: readonly GramIndex[];
  readonly #source: DataView;
  readonly #target: DataView;
  readonly #modSize: number;
  readonly #creditPerByte: number;
  readonly #probes: number;
  /** Paths whose last copy has ended, best first. */
  readonly #ended: Path[] = [{ start: 0, end: 0, shift: 0, saved: 0, previous: undefined }];
  /** Paths whose last copy runs on past `position`. */
  readonly #running: Path[] = [];
  #spent = 0;

  constructor(
    private readonly source: Uint8Array,
    private readonly target: Uint8Array,
    explicitMod: boolean,
  ) {
    this.#source = viewOf(source);
    this.#target = viewOf(target);
    this.#modSize = explicitMod ? 2 : 0;
    this.#creditPerByte = Math.max(16, TOTAL_CREDIT / (target.length + 1));
    this.#probes = Math.min(MOST_PROBES, Math.ceil(this.#creditPerByte / 10));
    const stride = Math.ceil((source.length + 1) / MOST_INDEXED_POSITIONS) | 1;
    // Long grams find a block that moved far, where its short grams are too common to tell.
    this.indexes = [
      new GramIndex(this.#source, 32, 4 * stride + 1),
      new GramIndex(this.#source, 10, stride),
      new GramIndex(this.#source, stride === 1 ? SHORTEST_COPY : 7, stride),
    ];
  }

  /** Searches at up to `steps` positions. */
  advance(steps: number): void {
    const size = this.target.length;
    for (; steps > 0 && this.position < size; steps--) {
      if (this.#ended.length > 0) {
        this.#search();
        this.position++;
      } else {
        this.position = this.#running.reduce((first, path) => Math.min(first, path.end), size);
      }
      if (this.#running.length > 0) this.#settle();
    }
  }

  /** The best path, once `position` has reached the end of the target. */
  copies(): Copy[] {
    const copies: Copy[] = [];
    for (let path = this.#ended[0]; path.previous; path = path.previous) copies.push(path);
    return copies.reverse();
  }

  #search(): void {
    const { position } = this;
    if (position + SHORTEST_COPY > this.target.length) return;
    const ended = this.#ended;
    for (let rank = 0; rank < ended.length && (rank === 0 || this.#hasCredit()); rank++) {
      this.#spent += 2;
      this.#tryShift(ended[rank].shift);
    }
    if (!this.#hasCredit()) return;
    for (const index of this.indexes) {
      if (position + index.width <= this.target.length) this.#probe(index, position + ended[0].shift);
    }
  }

  #hasCredit(): boolean {
    return this.#spent < (this.position + 4096) * this.#creditPerByte;
  }

  /** Tries the places nearest to `near` first, because a short move is a cheap one. */
  #probe(index: GramIndex, near: number): void {
    const { positions, bounds } = index;
    const group = index.groupOf(this.#target, this.position);
    let above = index.seek(group, near);
    let below = above - 1;
    this.#spent += LOOKUP_COST;
    for (let probes = 0; probes < this.#probes && (probes < 3 || this.#hasCredit()); probes++) {
      const hasAbove = above < bounds[group + 1];
      const hasBelow = below >= bounds[group];
      if (!hasAbove && !hasBelow) return;
      const goesUp = hasAbove && (!hasBelow || positions[above] - near <= near - positions[below]);
      this.#spent += PROBE_COST;
      this.#tryShift(positions[goesUp ? above++ : below--] - this.position);
    }
  }

  #tryShift(shift: number): void {
    const { source, target, position } = this;
    const from = position + shift;
    if (from < 0 || from + SHORTEST_COPY > source.length) return;
    if (this.#source.getInt32(from, true) !== this.#target.getInt32(position, true)) return;
    for (const path of this.#running) if (path.shift === shift) return;

    const limit = Math.min(target.length, source.length - shift);
    let end = position + SHORTEST_COPY;
    while (end + 4 <= limit && this.#source.getInt32(end + shift, true) === this.#target.getInt32(end, true))
      end += 4;
    while (end < limit && source[end + shift] === target[end]) end++;
    const floor = Math.max(0, -shift, position - LONGEST_BACKWARD_MATCH);
    let start = position;
    while (start > floor && source[start - 1 + shift] === target[start - 1]) start--;
    this.#spent += ((end - start) >> 1) + PRICING_COST * (this.#ended.length + this.#running.length);

    const path: Path = { start, end, shift, saved: -(2 ** 30), previous: undefined };
    for (const previous of this.#ended) this.#offer(path, previous, Math.max(start, previous.end));
    this.#admit(path);
  }

  /** Puts `previous` before `path`, with the copy beginning at `start`, if that saves more. */
  #offer(path: Path, previous: Path, start: number): void {
    const gap = start - previous.end;
    const move = path.shift - previous.shift;
    let cost = operatorSize(path.end - start);
    if (movesByInserting(gap, move)) cost += 2 + (gap + move > 0 ? this.#modSize : 0);
    else cost += (gap > 0 ? this.#modSize : 0) + (move === 0 ? 0 : operatorSize(Math.abs(move)));
    const saved = previous.saved + path.end - start - cost;
    if (saved <= path.saved) return;
    path.saved = saved;
    path.start = start;
    path.previous = previous;
  }

  #admit(path: Path): void {
    const running = this.#running;
    if (running.length < BEAM) return void running.push(path);
    let worst = 0;
    for (let at = 1; at < BEAM; at++) if (running[at].saved < running[worst].saved) worst = at;
    if (path.saved > running[worst].saved) running[worst] = path;
  }

  /** Ends the copies that reach only to `position`, and drops the paths that have lost. */
  #settle(): void {
    const { position } = this;
    const running = this.#running;
    const ended = this.#ended;
    let best = ended.length > 0 ? ended[0].saved : -(2 ** 30);
    for (const path of running) best = Math.max(best, path.saved - (path.end - position));
    // A copy that follows at once needs no MOD, so its path may still catch up by that much.
    const lost = best - HOPELESS - this.#modSize;
    for (let at = running.length - 1; at >= 0; at--) {
      const path = running[at];
      if (path.end > position) continue;
      running[at] = running[running.length - 1];
      running.pop();
      if (path.saved > lost) this.#end(path);
    }
    while (ended.length > 0 && ended[ended.length - 1].saved <= lost) ended.pop();
  }

  #end(path: Path): void {
    const ended = this.#ended;
    this.#spent += PRICING_COST * (ended.length + this.#running.length);
    for (const later of this.#running) if (later.end > path.end) this.#offer(later, path, path.end);
    let at = ended.findIndex((other) => other.shift === path.shift);
    if (at >= 0 && ended[at].saved >= path.saved) return;
    if (at < 0) at = ended.length;
    for (; at > 0 && ended[at - 1].saved <= path.saved; at--) ended[at] = ended[at - 1];
    ended[at] = path;
    if (ended.length > BEAM) ended.pop();
  }
}
