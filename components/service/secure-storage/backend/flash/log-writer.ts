import type { Partition } from '../../../block-storage/block-store.js';
import {
  chargeOf,
  ECHO_BYTES,
  encodeFrame,
  type Entry,
  FrameFlag,
  isEchoed,
  type Link,
  linkTo,
  sizeOf,
} from './frame.js';
import type { Layout } from './layout.js';
import { type Extent, splitIntoPages } from './pages.js';
import type { LogEnd } from './recovery.js';

export interface PlannedFrame extends Extent {
  readonly entries: Entry[];
}

/** Appends frames to the log, each durable before the next is begun. No frame crosses into another segment. */
export class LogWriter {
  readonly #partition: Partition;
  readonly #layout: Layout;
  #position: number;
  #previous: Link;
  #cut: boolean;
  /** Whether the medium may hold unflushed writes of an earlier run, or remains of a failed one. */
  #unsettled = true;

  constructor(partition: Partition, layout: Layout, { position, previous, cut }: LogEnd) {
    this.#partition = partition;
    this.#layout = layout;
    this.#position = position;
    this.#previous = previous;
    this.#cut = cut;
  }

  /** Where the next frame goes, if it fits. */
  get position(): number {
    return this.#position;
  }

  get previous(): Link {
    return this.#previous;
  }

  leaveSegment(): void {
    this.#position = this.#layout.boundaryFrom(this.#position);
  }

  /** Packs entries, in order, into the frames that would come next. There is always at least one. */
  *plan(entries: Iterable<Entry>): Generator<PlannedFrame, undefined> {
    const layout = this.#layout;
    let position = this.#position;
    let bytes = this.#previous.echo.length * ECHO_BYTES;
    let taken: Entry[] = [];
    let charge = 0;
    const roomAt = (start: number): number => layout.roomIn(layout.boundaryFrom(start + 1) - start);
    if (bytes > roomAt(position)) position = layout.boundaryFrom(position);

    for (const entry of entries) {
      // Limiting the charge as well keeps the echo of this frame under half of the next.
      while (bytes + sizeOf(entry) > roomAt(position) || charge + chargeOf(entry) > layout.frameBytes) {
        if (taken.length > 0) {
          yield { position, pageCount: layout.pagesFor(bytes), entries: taken };
          bytes = taken.filter(isEchoed).length * ECHO_BYTES;
          [taken, charge] = [[], 0];
        }
        position = layout.boundaryFrom(position + 1);
      }
      taken.push(entry);
      bytes += sizeOf(entry);
      charge += chargeOf(entry);
    }
    yield { position, pageCount: layout.pagesFor(bytes), entries: taken };
  }

  async append(planned: PlannedFrame, transactionFlags: number, tail: number): Promise<void> {
    const { position, pageCount, entries } = planned;
    const layout = this.#layout;
    const flags = transactionFlags | (this.#cut ? FrameFlag.AFTER_CUT : 0);
    const frame = { geometry: layout, flags, tail, previous: this.#previous, entries };
    const pages = splitIntoPages(encodeFrame(frame, position), planned, layout.pageBytes);
    const pageBlocks = layout.pageBytes / this.#partition.blockSize;
    const lba = layout.pageAt(position) * pageBlocks;
    try {
      // Even a segment that reads as erased may have had its erase cut short.
      if (position % layout.segmentPages === 0)
        await this.#partition.erase(lba, layout.segmentPages * pageBlocks);
      if (this.#unsettled) await this.#partition.flush();
      await this.#partition.write(lba, pages);
      await this.#partition.flush();
    } catch (error) {
      this.#position = layout.boundaryFrom(position);
      this.#unsettled = true;
      throw error;
    }
    this.#position = position + pageCount;
    this.#previous = linkTo(frame, position);
    this.#unsettled = this.#cut = false;
  }
}
