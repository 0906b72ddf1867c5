import { defineKind } from '../../config/kind.js';

/** PSA Secure Storage API 1.0, `psa_storage_create_flags_t`. */
export const StorageFlag = { WRITE_ONCE: 1, NO_CONFIDENTIALITY: 2, NO_REPLAY_PROTECTION: 4 } as const;

export const MAX_OBJECT_BYTES = 8 * 1024 * 1024;

export interface ObjectInfo {
  readonly capacity: number;
  readonly size: number;
  readonly flags: number;
}

/**
 * Objects by owner (a UUID) and uid, under the rules of the PSA Secure Storage API. A change is atomic, and
 * durable when it resolves. Calls on one object take effect in the order made.
 */
export interface SecureStore {
  /** Whether other deployments change the same objects, so that what was read must not be cached. */
  readonly shared: boolean;
  set(owner: string, uid: bigint, data: Uint8Array, flags: number): Promise<void>;
  /** Like `set`, but ALREADY_EXISTS where the object exists. Of several racing calls exactly one succeeds. */
  insert(owner: string, uid: bigint, data: Uint8Array, flags: number): Promise<void>;
  get(owner: string, uid: bigint, offset?: number, size?: number): Promise<Uint8Array>;
  info(owner: string, uid: bigint): Promise<ObjectInfo>;
  remove(owner: string, uid: bigint): Promise<void>;
  create(owner: string, uid: bigint, capacity: number, flags: number): Promise<void>;
  setExtended(owner: string, uid: bigint, offset: number, data: Uint8Array): Promise<void>;
  /** In ascending order. */
  list(owner: string): Promise<bigint[]>;
  /** The owners that have objects, sorted. A client of another service cannot tell. */
  owners?(): Promise<string[]>;
  /** Like `remove`, but for write-once objects too. */
  discard?(owner: string, uid: bigint): Promise<void>;
}

export const SECURE_STORE = defineKind<SecureStore>('secure-store');
