import type { Awaitable } from '../../../common/awaitable.js';
import { TrustwireError } from '../../../common/error.js';

/**
 * A key is 48 lower-case hexadecimal digits: an owner's UUID, then a uid. A stamp is 24: it names one
 * version of a record and is never used again. A store keeps both apart from the value, so that it still
 * knows them when the value is damaged.
 */
export interface StoredRecord {
  readonly stamp: string;
  /** Absent where the record is damaged. Nobody changes these bytes. */
  readonly value?: Uint8Array;
  /** @internal Set, with no value, where this is not the version that was last written. */
  readonly replayed?: boolean;
}

export interface RecordSummary {
  readonly key: string;
  readonly stamp: string;
  /** The length of the value; 0 where damage hides it. */
  readonly size: number;
}

export interface RecordChange {
  readonly key: string;
  /** The stamp that was read, or undefined where there was no record. Only a shared store compares it. */
  readonly expected?: string;
  /** Absent to remove the record. */
  readonly record?: Required<Pick<StoredRecord, 'stamp' | 'value'>>;
}

/** Where sealed objects are kept. It knows nothing of the PSA rules. */
export interface RecordStore {
  /** Whether other deployments change the same records. */
  readonly shared?: boolean;
  /** Whether it starts empty by nature, so that an empty store is no sign of an attack. */
  readonly volatile?: boolean;
  read(key: string): Awaitable<StoredRecord | undefined>;
  /** The records whose keys start with `prefix`, in any order. */
  list(prefix: string): Awaitable<RecordSummary[]>;
  /**
   * Makes all the changes durable, or none; after a failure either may be so. Calls do not overlap, and no
   * key appears twice in one. A shared store fails with BAD_STATE where an expected stamp is out of date.
   */
  commit(changes: readonly RecordChange[]): Promise<void>;
  /** What `store check` should know beyond the state of each record. */
  health?(): Awaitable<RecordHealth>;
  close(): Awaitable<void>;
}

export interface RecordHealth {
  readonly usedBytes?: number;
  readonly capacityBytes?: number;
  /** Faults of the medium, as sentences. */
  readonly problems?: readonly string[];
  /** The keys of records that are right only because redundancy made up for damage. */
  readonly weakened?: readonly string[];
}

/** `inspect` changes nothing. `repair` keeps whatever can be read of a store that `serve` refuses. */
export type OpenMode = 'serve' | 'inspect' | 'repair';

/** A commit that was refused before anything was written. */
export class NoRoom extends TrustwireError {
  constructor(message: string) {
    super('INSUFFICIENT_STORAGE', message);
  }
}
