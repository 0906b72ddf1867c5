import { TrustwireError } from '../../../common/error.js';
import { isObjectKey, prefixOf } from './record-key.js';
import type { RecordStore } from './record-store.js';

export interface Quota {
  /** The owner that it is for; without one, every owner that has no quota of its own. */
  readonly client?: string;
  readonly bytes?: number;
  readonly objects?: number;
}

// Empty objects take space too, so a limit on bytes implies one on objects.
const BYTES_PER_IMPLIED_OBJECT = 64;
const MIN_IMPLIED_OBJECTS = 16;

/** The capacity of each of one owner's objects, counting writes in flight as done. */
class Account {
  readonly capacities = new Map<string, number>();
  readonly busy = new Set<string>();
  bytes = 0;
  loading?: Promise<void>;

  set(key: string, capacity: number | undefined): void {
    this.bytes += (capacity ?? 0) - (this.capacities.get(key) ?? 0);
    if (capacity === undefined) this.capacities.delete(key);
    else this.capacities.set(key, capacity);
  }
}

function checkGrowth(quota: Quota, account: Account, before: number | undefined, after: number): void {
  const { bytes = Infinity } = quota;
  const { objects = Math.max(MIN_IMPLIED_OBJECTS, Math.floor(bytes / BYTES_PER_IMPLIED_OBJECT)) } = quota;
  const growth = after - (before ?? 0);
  let passed: string | undefined;
  if (growth > 0 && account.bytes + growth > bytes) passed = `${bytes} bytes`;
  else if (before === undefined && account.capacities.size >= objects) passed = `${objects} objects`;
  if (!passed) return;
  throw new TrustwireError(
    'INSUFFICIENT_STORAGE',
    `This would pass the client's quota of ${passed}; remove some objects.`,
  );
}

export class Quotas {
  readonly #quotas: Map<string | undefined, Quota>;
  readonly #accounts = new Map<string, Account>();
  readonly #records: RecordStore;
  readonly #overhead: number;

  /** `overhead` is how much longer a record is than its object's capacity. */
  constructor(quotas: readonly Quota[], records: RecordStore, overhead: number) {
    this.#quotas = new Map(quotas.map((quota) => [quota.client, quota]));
    this.#records = records;
    this.#overhead = overhead;
  }

  /** Runs `write`, which gives an object this capacity or with none removes it, if the quota allows. */
  within(
    owner: string,
    key: string,
    capacity: number | undefined,
    write: () => Promise<void>,
  ): Promise<void> {
    const quota = this.#quotas.get(owner) ?? this.#quotas.get(undefined);
    return quota ? this.#counted(quota, owner, key, capacity, write) : write();
  }

  async #counted(
    quota: Quota,
    owner: string,
    key: string,
    capacity: number | undefined,
    write: () => Promise<void>,
  ): Promise<void> {
    const account = this.#accounts.get(owner) ?? new Account();
    this.#accounts.set(owner, account);
    await (account.loading ??= this.#load(owner, account));
    const before = account.capacities.get(key);
    if (capacity !== undefined) {
      checkGrowth(quota, account, before, capacity);
      account.set(key, Math.max(capacity, before ?? 0));
    }
    account.busy.add(key);
    let after = before;
    try {
      await write();
      after = capacity;
    } finally {
      account.set(key, after);
      account.busy.delete(key);
    }
  }

  async #load(owner: string, account: Account): Promise<void> {
    const listing = Promise.resolve().then(() => this.#records.list(prefixOf(owner)));
    const summaries = await listing.catch((error: unknown) => {
      account.loading = undefined;
      throw error;
    });
    for (const key of account.capacities.keys()) if (!account.busy.has(key)) account.set(key, undefined);
    for (const { key, size } of summaries) {
      if (isObjectKey(key) && !account.busy.has(key)) account.set(key, Math.max(0, size - this.#overhead));
    }
    // Other replicas change a shared store, so its usage is read anew for each write.
    if (this.#records.shared) account.loading = undefined;
  }
}
