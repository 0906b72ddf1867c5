import { asBuffer, NO_BYTES } from '../../../../common/bytes.js';
import { UNKNOWN_STAMP } from '../record-key.js';
import type { RecordChange, RecordSummary, StoredRecord } from '../record-store.js';
import { chargeOf, type Entry, EntryKind, sumOf } from './frame.js';

const INDEX_BYTES = 4;

const numberIn = ({ data }: Entry): number =>
  data.length < INDEX_BYTES ? -1 : asBuffer(data).readUInt32LE();

function withNumber(number: number, bytes: Uint8Array): Buffer {
  const data = Buffer.allocUnsafe(INDEX_BYTES + bytes.length);
  data.set(bytes, data.writeUInt32LE(number));
  return data;
}

/** The entry that names the record comes first, and then its parts in order. */
export function entriesFor({ key, record }: RecordChange, partBytes: number): Entry[] {
  const stamp = record?.stamp ?? UNKNOWN_STAMP;
  const entry = (kind: number, data: Uint8Array): Entry => ({ kind, key, stamp, data, segment: -1 });
  if (!record) return [entry(EntryKind.REMOVED, NO_BYTES)];
  const { value } = record;
  if (value.length <= partBytes) return [entry(EntryKind.VALUE, value)];
  const entries = [entry(EntryKind.LARGE, withNumber(value.length, NO_BYTES))];
  for (let at = 0; at < value.length; at += partBytes) {
    entries.push(entry(EntryKind.PART, withNumber(entries.length - 1, value.subarray(at, at + partBytes))));
  }
  return entries;
}

function withParts(large: Entry, parts: Map<string, Entry>): Entry[] {
  const entries = [large];
  for (let missing = numberIn(large); missing > 0;) {
    const part = parts.get(large.key + large.stamp + (entries.length - 1));
    if (!part) return [{ ...large, kind: EntryKind.DAMAGED, data: NO_BYTES }];
    entries.push(part);
    missing -= part.data.length - INDEX_BYTES;
  }
  return entries;
}

/** The current version of every record, by key for look-up and by segment for garbage collection. */
export class LiveRecords {
  readonly #byKey = new Map<string, Entry[]>();
  readonly #bySegment = new Map<number, Set<Entry>>();
  #charge = 0;

  /** `log` is oldest first. A part may lie before or after its record, since either can be moved. */
  constructor(log: readonly Entry[]) {
    const newest = new Map<string, Entry>();
    const parts = new Map<string, Entry>();
    for (const entry of log) {
      if (entry.kind === EntryKind.PART) parts.set(entry.key + entry.stamp + numberIn(entry), entry);
      else newest.set(entry.key, entry);
    }
    for (const entry of newest.values())
      this.apply(entry.kind === EntryKind.LARGE ? withParts(entry, parts) : [entry]);
  }

  get charge(): number {
    return this.#charge;
  }

  chargeFor(key: string): number {
    return sumOf(this.#byKey.get(key) ?? [], chargeOf);
  }

  stampOf(key: string): string | undefined {
    return this.#byKey.get(key)?.[0].stamp;
  }

  read(key: string): StoredRecord | undefined {
    const entries = this.#byKey.get(key);
    if (!entries) return undefined;
    const { kind, stamp, data } = entries[0];
    if (kind === EntryKind.VALUE) return { stamp, value: data };
    if (kind !== EntryKind.LARGE) return { stamp };
    return { stamp, value: Buffer.concat(entries.slice(1).map((part) => part.data.subarray(INDEX_BYTES))) };
  }

  list(prefix: string): RecordSummary[] {
    const summaries: RecordSummary[] = [];
    for (const [key, [first]] of this.#byKey) {
      if (!key.startsWith(prefix)) continue;
      const size = first.kind === EntryKind.LARGE ? numberIn(first) : first.data.length;
      summaries.push({ key, stamp: first.stamp, size });
    }
    return summaries;
  }

  /** Takes one record's entries, once they are written. */
  apply(entries: Entry[]): void {
    const { key, kind } = entries[0];
    for (const old of this.#byKey.get(key) ?? []) this.#unplace(old);
    // A removal needs no keeping: older versions lie nearer the tail, and are erased first.
    if (kind === EntryKind.REMOVED) return void this.#byKey.delete(key);
    this.#byKey.set(key, entries);
    for (const entry of entries) this.#place(entry);
  }

  move(entry: Entry, segment: number): void {
    this.#unplace(entry);
    entry.segment = segment;
    this.#place(entry);
  }

  /** The entries in segments `first` to `last`, oldest first. */
  *between(first: number, last: number): Generator<Entry, undefined> {
    for (let segment = first; segment <= last; segment++) yield* this.#bySegment.get(segment) ?? [];
  }

  countIn(segment: number): number {
    return this.#bySegment.get(segment)?.size ?? 0;
  }

  #place(entry: Entry): void {
    const entries = this.#bySegment.get(entry.segment);
    if (entries) entries.add(entry);
    else this.#bySegment.set(entry.segment, new Set([entry]));
    this.#charge += chargeOf(entry);
  }

  #unplace(entry: Entry): void {
    const entries = this.#bySegment.get(entry.segment);
    if (entries?.delete(entry) && entries.size === 0) this.#bySegment.delete(entry.segment);
    this.#charge -= chargeOf(entry);
  }
}
