import { TrustwireError } from '../../../common/error.js';
import type { ObjectInfo, SecureStore } from '../secure-store.js';

export const STORE_OPERATIONS = ['set', 'get', 'info', 'remove', 'create', 'set-extended', 'list'] as const;
export type StoreOperation = (typeof STORE_OPERATIONS)[number];

export interface StoreCall {
  readonly operation: StoreOperation;
  readonly owner?: string;
  readonly uid?: bigint;
}

/** Decides whether a call goes on, and to which store. */
export type Interceptor = <T>(call: StoreCall, proceed: (store: SecureStore) => Promise<T>) => Promise<T>;

export async function ownersOf(store: SecureStore): Promise<string[]> {
  if (store.owners) return store.owners();
  throw cannotListClients();
}

export function cannotListClients(): TrustwireError {
  return new TrustwireError(
    'NOT_SUPPORTED',
    'This service keeps its objects in another one, and cannot list its clients.',
  );
}

export function discardFrom(store: SecureStore, owner: string, uid: bigint): Promise<void> {
  return store.discard ? store.discard(owner, uid) : store.remove(owner, uid);
}

/** A store that sends every call through one function. */
export class StoreLayer implements SecureStore {
  readonly shared: boolean;
  readonly #intercept: Interceptor;

  constructor(shared: boolean, intercept: Interceptor) {
    this.shared = shared;
    this.#intercept = intercept;
  }

  set(owner: string, uid: bigint, data: Uint8Array, flags: number): Promise<void> {
    return this.#intercept({ operation: 'set', owner, uid }, (store) => store.set(owner, uid, data, flags));
  }

  insert(owner: string, uid: bigint, data: Uint8Array, flags: number): Promise<void> {
    return this.#intercept({ operation: 'set', owner, uid }, (store) =>
      store.insert(owner, uid, data, flags),
    );
  }

  get(owner: string, uid: bigint, offset?: number, size?: number): Promise<Uint8Array> {
    return this.#intercept({ operation: 'get', owner, uid }, (store) => store.get(owner, uid, offset, size));
  }

  info(owner: string, uid: bigint): Promise<ObjectInfo> {
    return this.#intercept({ operation: 'info', owner, uid }, (store) => store.info(owner, uid));
  }

  remove(owner: string, uid: bigint): Promise<void> {
    return this.#intercept({ operation: 'remove', owner, uid }, (store) => store.remove(owner, uid));
  }

  discard(owner: string, uid: bigint): Promise<void> {
    return this.#intercept({ operation: 'remove', owner, uid }, (store) => discardFrom(store, owner, uid));
  }

  create(owner: string, uid: bigint, capacity: number, flags: number): Promise<void> {
    return this.#intercept({ operation: 'create', owner, uid }, (store) =>
      store.create(owner, uid, capacity, flags),
    );
  }

  setExtended(owner: string, uid: bigint, offset: number, data: Uint8Array): Promise<void> {
    return this.#intercept({ operation: 'set-extended', owner, uid }, (store) =>
      store.setExtended(owner, uid, offset, data),
    );
  }

  list(owner: string): Promise<bigint[]> {
    return this.#intercept({ operation: 'list', owner }, (store) => store.list(owner));
  }

  owners(): Promise<string[]> {
    return this.#intercept({ operation: 'list' }, ownersOf);
  }
}
