import { setTimeout as sleep } from 'node:timers/promises';
import { andThen } from '../../../common/awaitable.js';
import { causeOf, codeOf, TrustwireError } from '../../../common/error.js';
import { KeyedQueue } from '../../../common/keyed-queue.js';
import { MAX_OBJECT_BYTES, type ObjectInfo, type SecureStore, StorageFlag } from '../secure-store.js';
import { GroupCommit } from './group-commit.js';
import { type Quota, Quotas } from './quotas.js';
import { isObjectKey, keyOf, ownerOf, prefixOf, uidOf } from './record-key.js';
import type { RecordStore, StoredRecord } from './record-store.js';
import type { PlainObject, Sealer } from './sealer.js';

const KNOWN_FLAGS =
  StorageFlag.WRITE_ONCE | StorageFlag.NO_CONFIDENTIALITY | StorageFlag.NO_REPLAY_PROTECTION;
const MAX_RACES = 100;
const MAX_RACE_PAUSE_MS = 20;

/** What an object is to become, given its record. It is asked again after losing a race to a replica. */
type Decision = (key: string, current: StoredRecord | undefined) => PlainObject | 'remove' | 'keep';

function checkFlags(flags: number): void {
  if ((flags & KNOWN_FLAGS) === flags) return;
  throw new TrustwireError('NOT_SUPPORTED', `The flags 0x${flags.toString(16)} are not among 1, 2 and 4.`);
}

function checkCapacity(capacity: number): void {
  if (capacity <= MAX_OBJECT_BYTES) return;
  throw new TrustwireError('INSUFFICIENT_STORAGE', `An object holds at most ${MAX_OBJECT_BYTES} bytes.`);
}

function checkOffset(offset: number, size: number): void {
  if (offset >= 0 && offset <= size) return;
  throw new TrustwireError('INVALID_ARGUMENT', `Offset ${offset} lies past the object's ${size} bytes.`);
}

function existing(key: string, record: StoredRecord | undefined): StoredRecord {
  if (record) return record;
  throw new TrustwireError('DOES_NOT_EXIST', `There is no object ${uidOf(key)}.`);
}

function checkAbsent(key: string, record: StoredRecord | undefined): void {
  if (record) throw new TrustwireError('ALREADY_EXISTS', `Object ${uidOf(key)} exists already.`);
}

/** The backend's own status, such as a block service's NOT_PERMITTED, would mislead a client of this API. */
function asStorageFailure(error: unknown): unknown {
  if (['INSUFFICIENT_STORAGE', 'STORAGE_FAILURE'].includes(codeOf(error) ?? '')) return error;
  return new TrustwireError('STORAGE_FAILURE', `The store failed: ${causeOf(error)}.`, { cause: error });
}

/** The rules of the PSA Secure Storage API 1.0, over any record store. */
export class ObjectStore implements SecureStore {
  readonly shared: boolean;
  readonly #records: RecordStore;
  readonly #sealer: Sealer;
  readonly #quotas: Quotas;
  readonly #commits: GroupCommit;
  readonly #queue = new KeyedQueue<string>();

  constructor(records: RecordStore, sealer: Sealer, quotas: readonly Quota[] = []) {
    this.shared = records.shared ?? false;
    this.#records = records;
    this.#sealer = sealer;
    this.#quotas = new Quotas(quotas, records, sealer.overhead);
    this.#commits = new GroupCommit(records);
  }

  set(owner: string, uid: bigint, data: Uint8Array, flags: number): Promise<void> {
    return this.#change(owner, uid, (key, current) => {
      checkFlags(flags);
      if (current) this.#checkWritable(key, current);
      checkCapacity(data.length);
      return { flags, size: data.length, bytes: data };
    });
  }

  insert(owner: string, uid: bigint, data: Uint8Array, flags: number): Promise<void> {
    return this.insertWhole(owner, uid, { flags, size: data.length, bytes: data });
  }

  insertWhole(owner: string, uid: bigint, object: PlainObject): Promise<void> {
    return this.#change(owner, uid, (key, current) => {
      checkFlags(object.flags);
      checkAbsent(key, current);
      checkCapacity(object.bytes.length);
      return object;
    });
  }

  create(owner: string, uid: bigint, capacity: number, flags: number): Promise<void> {
    return this.#change(owner, uid, (key, current) => {
      checkFlags(flags);
      if (flags & StorageFlag.WRITE_ONCE) {
        throw new TrustwireError('NOT_SUPPORTED', 'A created object cannot be write-once; use set.');
      }
      checkAbsent(key, current);
      checkCapacity(capacity);
      return { flags, size: 0, bytes: Buffer.alloc(capacity) };
    });
  }

  setExtended(owner: string, uid: bigint, offset: number, data: Uint8Array): Promise<void> {
    return this.#change(owner, uid, (key, current) => {
      const record = existing(key, current);
      this.#checkWritable(key, record);
      const { flags, size, bytes } = this.#sealer.open(key, record);
      checkOffset(offset, size);
      if (offset + data.length > bytes.length) {
        const message = `${data.length} bytes at offset ${offset} pass the object's capacity of ${bytes.length}.`;
        throw new TrustwireError('INVALID_ARGUMENT', message);
      }
      if (data.length === 0) return 'keep';
      bytes.set(data, offset);
      return { flags, size: Math.max(size, offset + data.length), bytes };
    });
  }

  remove(owner: string, uid: bigint): Promise<void> {
    return this.#change(owner, uid, (key, current) => {
      this.#checkWritable(key, existing(key, current));
      return 'remove';
    });
  }

  discard(owner: string, uid: bigint): Promise<void> {
    return this.#change(owner, uid, (key, current) => existing(key, current) && 'remove');
  }

  async whole(owner: string, uid: bigint): Promise<PlainObject> {
    const key = keyOf(owner, uid);
    return this.#queue.run(key, () =>
      andThen(this.#records.read(key), (record) => this.#sealer.open(key, existing(key, record))),
    );
  }

  async get(owner: string, uid: bigint, offset = 0, size = Infinity): Promise<Uint8Array> {
    const object = await this.whole(owner, uid);
    checkOffset(offset, object.size);
    return object.bytes.subarray(offset, Math.min(object.size, offset + size));
  }

  async info(owner: string, uid: bigint): Promise<ObjectInfo> {
    const { bytes, size, flags } = await this.whole(owner, uid);
    return { capacity: bytes.length, size, flags };
  }

  async list(owner: string): Promise<bigint[]> {
    return (await this.#sortedKeys(prefixOf(owner))).map(uidOf);
  }

  async owners(): Promise<string[]> {
    return [...new Set((await this.#sortedKeys('')).map(ownerOf))];
  }

  /** Waits for the calls in flight. */
  async close(): Promise<void> {
    await this.#queue.idle();
    await this.#records.close();
  }

  async #sortedKeys(prefix: string): Promise<string[]> {
    return (await this.#records.list(prefix))
      .map(({ key }) => key)
      .filter(isObjectKey)
      .sort();
  }

  #checkWritable(key: string, record: StoredRecord): void {
    if (!this.#sealer.isWriteOnce(key, record)) return;
    throw new TrustwireError(
      'NOT_PERMITTED',
      `Object ${uidOf(key)} is write-once, and cannot be changed or removed.`,
    );
  }

  async #change(owner: string, uid: bigint, decide: Decision): Promise<void> {
    const key = keyOf(owner, uid);
    return this.#queue.run(key, async () => {
      for (let races = 1; ; races++) {
        const current = await this.#records.read(key);
        const next = decide(key, current);
        if (next === 'keep') return;
        const record = next === 'remove' ? undefined : this.#sealer.seal(key, next);
        const write = (): Promise<void> => this.#commits.submit({ key, expected: current?.stamp, record });
        try {
          return await this.#quotas.within(
            owner,
            key,
            next === 'remove' ? undefined : next.bytes.length,
            write,
          );
        } catch (error) {
          if (!this.shared || codeOf(error) !== 'BAD_STATE' || races === MAX_RACES)
            throw asStorageFailure(error);
        }
        await sleep(Math.random() * Math.min(races, MAX_RACE_PAUSE_MS));
      }
    });
  }
}
