import { asBuffer } from '../../../common/bytes.js';
import { codeOf, TrustwireError } from '../../../common/error.js';

import type { SecureStore } from '../secure-store.js';
import { isObjectKey, keyOf, ownerOf, STAMP_BYTES, uidOf, UNKNOWN_STAMP } from './record-key.js';
import type { RecordChange, RecordStore, RecordSummary, StoredRecord } from './record-store.js';
import { cannotListClients } from './store-layer.js';

/**
 * Records as the objects of another store, each its stamp and then its value, so that a proxy can seal them
 * first. A commit is atomic only record by record, which is enough without replay protection and quotas.
 */
export class ProxiedRecords implements RecordStore {
  readonly #store: SecureStore;
  readonly #identity: string;

  /** The store's own records are kept as objects of `identity`. */
  constructor(store: SecureStore, identity: string) {
    if (store.shared) {
      throw new TrustwireError(
        'NOT_SUPPORTED',
        'A proxy cannot seal objects for a store that replicas share; set "sealing" on the service that keeps them.',
      );
    }
    this.#store = store;
    this.#identity = identity;
  }

  async read(key: string): Promise<StoredRecord | undefined> {
    try {
      const object = asBuffer(await this.#store.get(...this.#placeOf(key)));
      return { stamp: object.toString('hex', 0, STAMP_BYTES), value: object.subarray(STAMP_BYTES) };
    } catch (error) {
      if (codeOf(error) === 'DOES_NOT_EXIST') return undefined;
      if (codeOf(error) === 'DATA_CORRUPT' || codeOf(error) === 'INVALID_SIGNATURE')
        return { stamp: UNKNOWN_STAMP };
      throw error;
    }
  }

  async list(prefix: string): Promise<RecordSummary[]> {
    if (prefix === '') throw cannotListClients();
    const owner = ownerOf(prefix);
    return (await this.#store.list(owner)).map((uid) => ({
      key: keyOf(owner, uid),
      stamp: UNKNOWN_STAMP,
      size: 0,
    }));
  }

  async commit(changes: readonly RecordChange[]): Promise<void> {
    for (const result of await Promise.allSettled(changes.map((change) => this.#apply(change)))) {
      if (result.status === 'rejected' && codeOf(result.reason) !== 'DOES_NOT_EXIST') throw result.reason;
    }
  }

  close(): void {}

  #apply({ key, record }: RecordChange): Promise<void> {
    if (!record) return this.#store.remove(...this.#placeOf(key));
    return this.#store.set(
      ...this.#placeOf(key),
      Buffer.concat([Buffer.from(record.stamp, 'hex'), record.value]),
      0,
    );
  }

  #placeOf(key: string): [string, bigint] {
    return isObjectKey(key) ? [ownerOf(key), uidOf(key)] : [this.#identity, BigInt(`0x${key}`) >> 64n];
  }
}
