import { randomInt } from 'node:crypto';
import { andThen, type Awaitable, isPromise } from '../../../common/awaitable.js';
import { codeOf, TrustwireError } from '../../../common/error.js';
import type { Logger } from '../../../common/logger.js';
import type { Key } from '../backend/key.js';
import { KEY_ID } from '../backend/psa/key-policy.js';
import { algorithmName, keyTypeName } from '../backend/psa/names.js';
import type { BuiltInKey } from './built-in-keys.js';
import { type HeldKey, noSuchKey } from './held-key.js';
import type { KeyCache } from './key-cache.js';
import type { KeyDirectory } from './key-directory.js';
import {
  BUILT_IN_ID,
  checkNewKey,
  isPersistentId,
  type KeyProperties,
  withImpliedUsage,
} from './key-properties.js';
import { PersistentKeys } from './persistent-keys.js';
import { NOTHING, Turns } from './turns.js';
import { usageNames } from './usage-names.js';

/** What the keyrings of one service have in common. */
export interface KeyringSetup {
  readonly directory: KeyDirectory | undefined;
  readonly cache: KeyCache;
  readonly maxKeys: number;
  readonly log: Logger;
  readonly builtInKeys: readonly BuiltInKey[];
  deriveBuiltIn(key: KeyProperties, client: string): Promise<Key>;
}

export type KeyOrigin = 'generated' | 'imported' | 'copied' | 'derived' | 'unwrapped' | 'agreed';

/** Something that cannot go on once its key is destroyed. */
export interface Dependent {
  end(): void;
}

/** One client's keys. Callers hold the turn of the id that they pass. */
export class Keyring {
  readonly turns = new Turns();
  readonly #volatile = new Map<number, HeldKey>();
  readonly #builtIn = new Map<number, HeldKey>();
  readonly #persistent?: PersistentKeys;
  readonly #dependents = new Map<number, Set<Dependent>>();
  // A random start makes an id from before a restart miss.
  #lastVolatileId = randomInt(KEY_ID.VENDOR_MIN, BUILT_IN_ID.MIN);
  #beingMade = 0;

  constructor(
    readonly client: string,
    private readonly setup: KeyringSetup,
  ) {
    const { directory, cache } = setup;
    this.#persistent = directory && new PersistentKeys(client, directory, cache, this.turns);
  }

  get volatileCount(): number {
    return this.#volatile.size;
  }

  get holdsNothing(): boolean {
    return this.#volatile.size === 0 && !this.#persistent?.inMemory;
  }

  find(id: number): Awaitable<HeldKey> {
    if (this.#persistent && isPersistentId(id)) return this.#persistent.find(id);
    return this.#volatile.get(id) ?? this.#builtIn.get(id) ?? this.#deriveBuiltIn(id);
  }

  /** Whether another replica can destroy the key without this one being told. */
  isShared(id: number): boolean {
    return this.setup.directory?.shared === true && isPersistentId(id);
  }

  /** Gives the new key's id. `make` runs only once the attributes and the limit allow the key. */
  create(wanted: KeyProperties, origin: KeyOrigin, make: () => Awaitable<Key>): Awaitable<number> {
    checkNewKey(wanted);
    if (wanted.id !== 0 && !this.#persistent) {
      throw new TrustwireError(
        'NOT_SUPPORTED',
        'The manifest gives the crypto service no "key-store" for persistent keys.',
      );
    }
    const makeAndKeep = (): Awaitable<number> =>
      this.#whileCounted(() => andThen(make(), (material) => this.#keep(wanted, origin, material)));
    const stored = this.#persistent;
    // Volatile keys go on working while the store is away: only a persistent key has the stored ones counted.
    const isUncounted = wanted.id !== 0 && stored?.count === undefined;
    const mayBeStale = this.setup.directory?.shared && this.#isFull();
    return stored && (isUncounted || mayBeStale) ? stored.recount().then(makeAndKeep) : makeAndKeep();
  }

  destroy(id: number, by = this.client): Awaitable<void> {
    if (this.#builtInKeys().some((key) => key.id === id)) {
      throw new TrustwireError('NOT_PERMITTED', `Key ${id} is built in, and cannot be destroyed.`);
    }
    for (const dependent of [...(this.#dependents.get(id) ?? [])]) dependent.end();
    const audit = (): void => this.setup.log.audit('key.destroyed', { client: this.client, key: id, by });
    if (this.#persistent && isPersistentId(id)) return this.#persistent.remove(id).then(audit);
    const key = this.#volatile.get(id);
    if (!key) throw noSuchKey(id);
    this.#volatile.delete(id);
    key.material.release();
    audit();
  }

  /** Takes each key's turn itself, and gives the number destroyed. */
  async destroyAll(by: string): Promise<number> {
    let count = 0;
    for (const id of [...this.#volatile.keys(), ...((await this.#persistent?.ids()) ?? [])]) {
      try {
        await this.turns.run(NOTHING, [id], () => this.destroy(id, by));
        count++;
      } catch (error) {
        if (codeOf(error) !== 'INVALID_HANDLE') throw error;
      }
    }
    return count;
  }

  purge(id: number): Awaitable<void> {
    return andThen(this.find(id), () => this.#persistent?.forget(id));
  }

  async list(withBuiltIn: boolean): Promise<KeyProperties[]> {
    const keys = [...this.#volatile.values()].map((key) => key.properties);
    for (const id of (await this.#persistent?.ids()) ?? []) {
      const key = await this.#persistent?.describe(id);
      if (key) keys.push(key);
    }
    return keys.concat(withBuiltIn ? this.#builtInKeys() : []).sort((a, b) => a.id - b.id);
  }

  addDependent(id: number, dependent: Dependent): void {
    this.#dependents.set(id, (this.#dependents.get(id) ?? new Set()).add(dependent));
  }

  removeDependent(id: number, dependent: Dependent): void {
    const dependents = this.#dependents.get(id);
    if (dependents?.delete(dependent) && dependents.size === 0) this.#dependents.delete(id);
  }

  wipe(): void {
    for (const keys of [this.#volatile, this.#builtIn]) {
      keys.forEach((key) => key.material.release());
      keys.clear();
    }
    this.#persistent?.forgetAll();
  }

  #builtInKeys(): BuiltInKey[] {
    return this.setup.builtInKeys.filter((key) => key.clients?.includes(this.client) ?? true);
  }

  #deriveBuiltIn(id: number): Promise<HeldKey> {
    const properties = this.#builtInKeys().find((key) => key.id === id);
    if (!properties) throw noSuchKey(id);
    return this.setup.deriveBuiltIn(properties, this.client).then((material) => {
      const key = this.#builtIn.get(id) ?? { properties, material, serial: '' };
      if (key.material !== material) material.release();
      this.#builtIn.set(id, key);
      return key;
    });
  }

  #isFull(): boolean {
    return this.#volatile.size + (this.#persistent?.count ?? 0) + this.#beingMade >= this.setup.maxKeys;
  }

  #whileCounted(create: () => Awaitable<number>): Awaitable<number> {
    if (this.#isFull()) {
      const message = `The limit of ${this.setup.maxKeys} keys for one client is reached; destroy some.`;
      throw new TrustwireError('INSUFFICIENT_MEMORY', message);
    }
    const id = create();
    if (!isPromise(id)) return id;
    this.#beingMade++;
    return id.finally(() => this.#beingMade--);
  }

  #keep(wanted: KeyProperties, origin: KeyOrigin, material: Key): Awaitable<number> {
    const id = wanted.id || this.#freeVolatileId();
    const { type, bits } = material;
    const properties = { ...wanted, id, type, bits, usage: withImpliedUsage(wanted.usage) };
    const audit = (): number => {
      this.setup.log.audit('key.created', {
        client: this.client,
        key: id,
        origin,
        type: keyTypeName(properties),
        algorithm: algorithmName(properties.algorithm),
        usage: usageNames(properties.usage).join(),
      });
      return id;
    };
    if (this.#persistent && isPersistentId(id)) {
      return this.#persistent.insert(properties, material).then(audit, (error: unknown) => {
        material.release();
        throw error;
      });
    }
    this.#volatile.set(id, { properties, material, serial: '' });
    return audit();
  }

  #freeVolatileId(): number {
    do {
      if (++this.#lastVolatileId === BUILT_IN_ID.MIN) this.#lastVolatileId = KEY_ID.VENDOR_MIN;
    } while (this.#volatile.has(this.#lastVolatileId));
    return this.#lastVolatileId;
  }
}
