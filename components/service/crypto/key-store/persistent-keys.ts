import { randomBytes } from 'node:crypto';
import type { Awaitable } from '../../../common/awaitable.js';
import { codeOf, TrustwireError } from '../../../common/error.js';
import { Key } from '../backend/key.js';
import { type HeldKey, noSuchKey } from './held-key.js';
import type { CacheEntry, KeyCache } from './key-cache.js';
import type { KeyDirectory } from './key-directory.js';
import type { KeyProperties } from './key-properties.js';
import { decodeKeyRecord, encodeKeyRecord, type KeyRecord, SERIAL_LENGTH } from './key-record.js';
import { NOTHING, type Turns } from './turns.js';

type CachedKey = HeldKey & CacheEntry;

/** One client's keys in the key store. Callers hold the turn of the id that they pass. */
export class PersistentKeys {
  readonly #cached = new Map<number, CachedKey>();
  #slot?: number;
  #count?: number;
  #counting?: Promise<number>;

  constructor(
    private readonly client: string,
    private readonly directory: KeyDirectory,
    private readonly cache: KeyCache,
    private readonly turns: Turns,
  ) {}

  get inMemory(): number {
    return this.#cached.size;
  }

  /** Undefined until `recount`. Other replicas' changes since then are missing from it. */
  get count(): number | undefined {
    return this.#count;
  }

  recount(): Promise<number> {
    return (this.#counting ??= this.ids()
      .then((ids) => (this.#count = ids.length))
      .finally(() => (this.#counting = undefined)));
  }

  find(id: number): Awaitable<HeldKey> {
    const cached = this.#cached.get(id);
    if (!cached || this.directory.shared) return this.#load(id);
    cached.wasUsed = true;
    return cached;
  }

  /** On success, the material is this object's to release. */
  async insert(properties: KeyProperties, material: Key): Promise<void> {
    const { id } = properties;
    const serial = randomBytes(SERIAL_LENGTH).toString('hex');
    const slot = (this.#slot ??= await this.directory.claim(this.client));
    const record = encodeKeyRecord({ properties, serial, material: material.data });
    if (!(await this.directory.insert(slot, id, record).finally(() => record.fill(0)))) {
      throw new TrustwireError('ALREADY_EXISTS', `Key ${id} exists; destroy it, or choose another id.`);
    }
    if (this.#count !== undefined) this.#count++;
    this.#keep({ properties, serial, material });
  }

  /** The record is not read, so that a damaged key can be destroyed too. */
  async remove(id: number): Promise<void> {
    this.forget(id);
    const slot = await this.#findSlot();
    if (!slot || !(await this.directory.remove(slot, id))) throw noSuchKey(id);
    if (this.#count) this.#count--;
  }

  forget(id: number): void {
    const cached = this.#cached.get(id);
    if (!cached) return;
    this.#cached.delete(id);
    this.cache.delete(cached);
    // A call that has looked the key up may not have handed it to the backend yet.
    void this.turns.run(NOTHING, [id], () => cached.material.release());
  }

  forgetAll(): void {
    for (const id of [...this.#cached.keys()]) this.forget(id);
  }

  async ids(): Promise<number[]> {
    const slot = await this.#findSlot();
    return slot ? this.directory.ids(slot) : [];
  }

  /** Leaves the cache as it is. A key that cannot be read has type 0, so that its id still shows. */
  async describe(id: number): Promise<KeyProperties | undefined> {
    const cached = this.directory.shared ? undefined : this.#cached.get(id);
    try {
      return cached?.properties ?? (await this.#read(id, (record) => record?.properties));
    } catch (error) {
      if (codeOf(error) !== 'DATA_CORRUPT' && codeOf(error) !== 'DATA_INVALID') throw error;
      return { id, type: 0, bits: 0, lifetime: 1, usage: 0, algorithm: 0 };
    }
  }

  async #findSlot(): Promise<number | undefined> {
    if (this.#slot) return this.#slot;
    const { slot, isClaimed } = await this.directory.locate(this.client);
    return isClaimed ? (this.#slot = slot) : undefined;
  }

  async #read<T>(id: number, use: (record: KeyRecord | undefined) => T): Promise<T> {
    const slot = await this.#findSlot();
    const stored = slot ? await this.directory.read(slot, id) : undefined;
    try {
      return use(stored && decodeKeyRecord(stored, id));
    } finally {
      stored?.fill(0);
    }
  }

  #load(id: number): Promise<HeldKey> {
    return this.#read(id, (record) => {
      if (!record) {
        this.forget(id);
        throw noSuchKey(id);
      }
      const cached = this.#cached.get(id);
      if (cached?.serial !== record.serial) {
        return this.#keep({ ...record, material: new Key(record.properties, record.material) });
      }
      cached.wasUsed = true;
      return cached;
    });
  }

  #keep(key: HeldKey): HeldKey {
    const { id } = key.properties;
    const cached: CachedKey = { ...key, wasUsed: false, evict: () => this.forget(id) };
    this.forget(id);
    this.#cached.set(id, cached);
    this.cache.add(cached);
    return cached;
  }
}
