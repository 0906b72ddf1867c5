import type { Caller, CallOptions } from '../../../../protocols/runtime/protocol.js';
import { SecureStorageClient } from '../../../../protocols/service/secure-storage/generated/index.js';
import { TrustwireError } from '../../../common/error.js';
import { uuidFromBytes, uuidToBytes } from '../../../common/uuid.js';
import { type ObjectInfo, StorageFlag } from '../secure-store.js';
import { listUids } from './list-uids.js';
import { Settings } from './settings.js';

/** From 1 to 2^64 - 1. */
export type Uid = bigint | number;

export interface CreateOptions extends CallOptions {
  /** The object is public: it is stored readable, and still authenticated. */
  readonly noConfidentiality?: boolean;
  /** The object does not need replay protection. */
  readonly noReplayProtection?: boolean;
}

export interface SetOptions extends CreateOptions {
  /** The object can never be changed or removed. */
  readonly writeOnce?: boolean;
  /** Fail with ALREADY_EXISTS, and replace nothing. Of several racing calls exactly one succeeds. */
  readonly exclusive?: boolean;
}

export interface GetOptions extends CallOptions {
  readonly offset?: number;
  /** The most bytes to return; by default, all. */
  readonly size?: number;
}

export interface StoredObjectInfo extends ObjectInfo {
  readonly writeOnce: boolean;
  readonly noConfidentiality: boolean;
  readonly noReplayProtection: boolean;
}

function uint64(value: bigint | number, name: string): bigint {
  const isWhole = typeof value === 'bigint' || Number.isSafeInteger(value);
  if (isWhole && value >= 0 && value < 2n ** 64n) return BigInt(value);
  throw new TrustwireError(
    'INVALID_ARGUMENT',
    `The ${name} must be a whole number from 0 to 2^64 - 1, and a bigint from 2^53 up.`,
  );
}

function withLength(data: Uint8Array | string): { length: bigint; data: Uint8Array } {
  if (typeof data === 'string') return withLength(Buffer.from(data));
  if (ArrayBuffer.isView(data)) return { length: BigInt(data.byteLength), data };
  throw new TrustwireError('INVALID_ARGUMENT', 'The data must be a Uint8Array or a string.');
}

function flagsOf({ writeOnce, noConfidentiality, noReplayProtection }: SetOptions = {}): number {
  return (
    (writeOnce ? StorageFlag.WRITE_ONCE : 0) |
    (noConfidentiality ? StorageFlag.NO_CONFIDENTIALITY : 0) |
    (noReplayProtection ? StorageFlag.NO_REPLAY_PROTECTION : 0)
  );
}

/** One client's objects in Internal Trusted Storage or Protected Storage. A change is durable when it resolves. */
export class SecureStorage {
  /** The same objects, by name. */
  readonly settings: Settings = new Settings(this);
  readonly #client: SecureStorageClient;

  constructor(caller: Caller) {
    this.#client = new SecureStorageClient(caller);
  }

  /** Creates or replaces an object. A string is stored as UTF-8. */
  async set(uid: Uid, data: Uint8Array | string, options?: SetOptions): Promise<void> {
    const request = { uid: uint64(uid, 'uid'), flags: flagsOf(options), ...withLength(data) };
    return options?.exclusive ? this.#client.insert(request, options) : this.#client.set(request, options);
  }

  async get(uid: Uid, options?: GetOptions): Promise<Uint8Array> {
    const { offset = 0, size = Number.MAX_SAFE_INTEGER } = options ?? {};
    const request = { uid: uint64(uid, 'uid'), offset: uint64(offset, 'offset'), size: uint64(size, 'size') };
    return (await this.#client.get(request, options)).data;
  }

  async info(uid: Uid, options?: CallOptions): Promise<StoredObjectInfo> {
    const { capacity, size, flags } = await this.#client.info({ uid: uint64(uid, 'uid') }, options);
    return {
      capacity: Number(capacity),
      size: Number(size),
      flags,
      writeOnce: (flags & StorageFlag.WRITE_ONCE) !== 0,
      noConfidentiality: (flags & StorageFlag.NO_CONFIDENTIALITY) !== 0,
      noReplayProtection: (flags & StorageFlag.NO_REPLAY_PROTECTION) !== 0,
    };
  }

  async remove(uid: Uid, options?: CallOptions): Promise<void> {
    return this.#client.remove({ uid: uint64(uid, 'uid') }, options);
  }

  /** Reserves space for an empty object, to be filled by `setExtended`. */
  async create(uid: Uid, capacity: number, options?: CreateOptions): Promise<void> {
    const request = {
      uid: uint64(uid, 'uid'),
      capacity: uint64(capacity, 'capacity'),
      flags: flagsOf(options),
    };
    return this.#client.create(request, options);
  }

  /** Writes part of an object, within its capacity and leaving no gap. */
  async setExtended(
    uid: Uid,
    offset: number,
    data: Uint8Array | string,
    options?: CallOptions,
  ): Promise<void> {
    const request = { uid: uint64(uid, 'uid'), offset: uint64(offset, 'offset'), ...withLength(data) };
    return this.#client.setExtended(request, options);
  }

  /** In ascending order. */
  list(options?: CallOptions): Promise<bigint[]> {
    return listUids(this.#client, 0n, options);
  }

  /** The UUIDs of the clients that have objects. For administrators only. */
  async listClients(options?: CallOptions): Promise<string[]> {
    return (await this.#client.listClients({}, options)).clients.map(({ uuid }) => uuidFromBytes(uuid));
  }

  /** Removes a client's objects, write-once ones too, and says how many. For administrators only. */
  async removeClient(uuid: string, options?: CallOptions): Promise<number> {
    return (await this.#client.removeClient({ uuid: uuidToBytes(uuid) }, options)).removed;
  }
}
