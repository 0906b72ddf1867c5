import { messageOf, TrustwireError } from '../../../../common/error.js';
import { type Logger, silentLogger } from '../../../../common/logger.js';
import type { Partition } from '../../../block-storage/block-store.js';
import {
  NoRoom,
  type OpenMode,
  type RecordChange,
  type RecordHealth,
  type RecordStore,
  type RecordSummary,
  type StoredRecord,
} from '../record-store.js';
import { chargeOf, type Entry, EntryKind, FrameFlag, sumOf } from './frame.js';
import { FlashImage } from './image.js';
import { type FlashOptions, type Layout, logBytes, planLayout } from './layout.js';
import { entriesFor, LiveRecords } from './live-records.js';
import { LogWriter, type PlannedFrame } from './log-writer.js';
import { recover, type Recovered } from './recovery.js';

export interface FlashStoreOptions extends FlashOptions {
  readonly mode?: OpenMode;
  readonly log?: Logger;
}

/**
 * Records in a circular log. Garbage collection copies what is live from the oldest segment to the head, so
 * every segment is erased once a lap. Live records are also held in memory, and reads never touch the medium.
 */
export class FlashStore implements RecordStore {
  readonly volatile?: boolean;
  readonly #partition: Partition;
  readonly #layout: Layout;
  readonly #writer: LogWriter;
  readonly #live: LiveRecords;
  readonly #log: Logger;
  readonly #writable: boolean;
  readonly #badPages: number;
  readonly #weakened: string[];
  /** The oldest segment that the newest durable frame says is needed. */
  #tail: number;
  /** Whether an empty frame is due, to vouch for the newest one or to cancel a failed write. */
  #needsClosing: boolean;

  /** The store closes the partition, once it has opened. */
  static async open(partition: Partition, options: FlashStoreOptions = {}): Promise<FlashStore> {
    const { mode = 'serve' } = options;
    const planned = planLayout(partition, options);
    const image = await FlashImage.read(partition, logBytes(partition), planned.pageBytes);
    const recovered = recover(image, planned, `partition ${partition.guid}`, mode === 'repair');
    const store = new FlashStore(partition, recovered, options);
    if (mode === 'inspect') return store;

    checkEraseSize(recovered.layout, options);
    if (mode === 'repair') await store.#rewriteAll();
    else if (recovered.badPages > 0) {
      const message = `${recovered.badPages} pages of the flash store are damaged; stop the deployment and run "trustwire store check".`;
      store.#log.warn('storage.damaged', { message });
    }

    await store.#closeLog();
    return store;
  }

  private constructor(partition: Partition, recovered: Recovered, { mode, log }: FlashStoreOptions) {
    const { layout, end, entries, weakened, badPages } = recovered;
    this.volatile = partition.volatile;
    this.#partition = partition;
    this.#layout = layout;
    this.#writer = new LogWriter(partition, layout, end);
    this.#live = new LiveRecords(entries);
    this.#log = log ?? silentLogger;
    this.#writable = mode !== 'inspect';
    this.#badPages = badPages;
    this.#weakened = [...weakened]
      .filter(({ key, stamp, kind }) => kind !== EntryKind.DAMAGED && this.#live.stampOf(key) === stamp)
      .map(({ key }) => key);
    this.#tail = end.tail;
    this.#needsClosing =
      end.previous.echo.length > 0 || (end.previous.flags & FrameFlag.FIRST) === 0 || end.cut;
  }

  read(key: string): StoredRecord | undefined {
    return this.#live.read(key);
  }

  list(prefix: string): RecordSummary[] {
    return this.#live.list(prefix);
  }

  async commit(changes: readonly RecordChange[]): Promise<void> {
    // A new store starts with two empty frames, a segment apart, so that under a wrong key it cannot be taken
    // for a torn first write.
    while (this.#writer.previous.before < 0) {
      this.#writer.leaveSegment();
      await this.#transact([]);
    }
    await this.#transact(changes);
  }

  async #transact(changes: readonly RecordChange[]): Promise<void> {
    const records = changes.map((change) => entriesFor(change, this.#layout.partBytes));
    const entries = records.flat();
    this.#admit(records, sumOf(entries, chargeOf));
    this.#needsClosing = true;
    const frames = await this.#makeRoom(entries);
    for (const [index, frame] of frames.entries()) {
      const flags = (index === 0 ? FrameFlag.FIRST : 0) | (index === frames.length - 1 ? FrameFlag.LAST : 0);
      await this.#append(frame, flags, this.#neededFrom(frames[0]));
      for (const entry of frame.entries) entry.segment = this.#layout.segmentOf(frame.position);
    }
    for (const record of records) this.#live.apply(record);
    this.#needsClosing = changes.length > 0;
  }

  health(): RecordHealth {
    const problem = `${this.#badPages} ${this.#badPages === 1 ? 'page' : 'pages'} of the log cannot be read; "trustwire store repair" writes what is intact afresh.`;
    return {
      usedBytes: this.#live.charge,
      capacityBytes: this.#layout.capacity,
      problems: this.#badPages > 0 ? [problem] : [],
      weakened: this.#weakened,
    };
  }

  async close(): Promise<void> {
    if (this.#writable) await this.#closeLog();
    await this.#partition.close();
  }

  /** A full host disk must not keep a store from opening, and nothing acknowledged depends on this frame. */
  async #closeLog(): Promise<void> {
    if (!this.#needsClosing || this.#writer.previous.position < 0) return;
    await this.commit([]).catch((error: unknown) =>
      this.#log.warn('storage.not-closed', { message: messageOf(error) }),
    );
  }

  #admit(records: Entry[][], written: number): void {
    const { capacity, limit } = this.#layout;
    const used = this.#live.charge;
    let growth = written;
    for (const [first] of records) {
      growth -= this.#live.chargeFor(first.key) + (first.kind === EntryKind.REMOVED ? chargeOf(first) : 0);
    }
    if (used + written <= limit && (growth <= 0 || used + growth <= capacity)) return;
    throw new NoRoom(
      `The store is too full for this: ${written} bytes are needed and ${Math.max(0, capacity - used)} are free; remove some objects.`,
    );
  }

  /** Collects garbage until the entries can be written without taking the collector's reserve. */
  async #makeRoom(entries: Entry[]): Promise<PlannedFrame[]> {
    const { segmentCount, reserve } = this.#layout;
    for (let step = 0; step <= 2 * segmentCount; step++) {
      const frames = [...this.#writer.plan(entries)];
      const last = this.#layout.segmentOf(frames[frames.length - 1].position);
      if (last - this.#neededFrom(frames[0]) < segmentCount - reserve) return frames;
      await this.#collect();
    }
    throw new TrustwireError(
      'INSUFFICIENT_STORAGE',
      'Garbage collection found no room; remove some objects.',
    );
  }

  /** Fills one frame with the oldest live entries. */
  async #collect(): Promise<void> {
    const head = this.#layout.segmentOf(this.#writer.position);
    const [frame] = this.#writer.plan(this.#live.between(this.#tail, head));
    await this.#append(frame, FrameFlag.FIRST | FrameFlag.LAST, this.#neededFrom(frame, frame.entries));
    for (const entry of frame.entries) this.#live.move(entry, this.#layout.segmentOf(frame.position));
  }

  /** The oldest segment that is needed once `frame` is written and holds the `moved` entries. */
  #neededFrom(frame: PlannedFrame, moved: readonly Entry[] = []): number {
    const own = this.#layout.segmentOf(frame.position);
    let segment = this.#tail;
    let left = moved.length;
    while (segment < own && (left -= this.#live.countIn(segment)) >= 0) segment++;
    return segment;
  }

  async #append(frame: PlannedFrame, flags: number, tail: number): Promise<void> {
    if (this.#layout.segmentOf(frame.position) - this.#tail >= this.#layout.segmentCount) {
      throw new TrustwireError(
        'STORAGE_FAILURE',
        'The flash store has no free segment; restore it from a backup.',
      );
    }
    await this.#writer.append(frame, flags, tail);
    this.#tail = tail;
  }

  /** Goes on until nothing that is needed lies in a segment that was in use before. */
  async #rewriteAll(): Promise<void> {
    this.#writer.leaveSegment();
    const fresh = this.#layout.segmentOf(this.#writer.position);
    while (this.#tail < fresh) await this.#collect();
    this.#needsClosing = true;
  }
}

function checkEraseSize({ segmentPages, pageBytes }: Layout, { eraseSize = pageBytes }: FlashOptions): void {
  if ((segmentPages * pageBytes) % eraseSize === 0) return;
  throw new TrustwireError(
    'INVALID_ARGUMENT',
    `The flash store was made with segments of ${segmentPages * pageBytes} bytes, which an erase size of ${eraseSize} does not divide; put "erase-size" back as it was.`,
  );
}
