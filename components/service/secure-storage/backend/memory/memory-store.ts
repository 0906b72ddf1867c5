import { ownCopy } from '../../../../common/bytes.js';
import {
  NoRoom,
  type RecordChange,
  type RecordStore,
  type RecordSummary,
  type StoredRecord,
} from '../record-store.js';

/** So that empty records fill a store too. */
const BYTES_PER_RECORD = 64;

const chargeOf = (record: RecordChange['record']): number =>
  record ? BYTES_PER_RECORD + record.value.length : 0;

export class MemoryStore implements RecordStore {
  readonly volatile = true;
  readonly #records = new Map<string, NonNullable<RecordChange['record']>>();
  readonly #capacity: number;
  #used = 0;

  constructor(capacity = Infinity) {
    this.#capacity = capacity;
  }

  read(key: string): StoredRecord | undefined {
    return this.#records.get(key);
  }

  list(prefix: string): RecordSummary[] {
    return [...this.#records]
      .filter(([key]) => key.startsWith(prefix))
      .map(([key, { stamp, value }]) => ({ key, stamp, size: value.length }));
  }

  async commit(changes: readonly RecordChange[]): Promise<void> {
    let used = this.#used;
    for (const { key, record } of changes) used += chargeOf(record) - chargeOf(this.#records.get(key));
    if (used > this.#capacity)
      throw new NoRoom(`The store's ${this.#capacity} bytes are used up; remove some objects.`);
    this.#used = used;
    for (const { key, record } of changes) {
      if (record) this.#records.set(key, { stamp: record.stamp, value: ownCopy(record.value) });
      else this.#records.delete(key);
    }
  }

  close(): void {}
}
