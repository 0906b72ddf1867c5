import { SecureStorageClient } from '../../../../protocols/service/secure-storage/generated/index.js';
import type { ServiceConnector } from '../../../config/component.js';
import type { ObjectInfo, SecureStore } from '../secure-store.js';
import { listUids } from './list-uids.js';

/** A storage service, standing in for a store. Each owner is a client of its own to that service. */
export class RemoteStore implements SecureStore {
  readonly shared: boolean;
  readonly #service: ServiceConnector;
  readonly #clients = new Map<string, SecureStorageClient>();

  static async connect(service: ServiceConnector): Promise<RemoteStore> {
    const own = new SecureStorageClient(service.connect());
    return new RemoteStore(service, own, (await own.storeInfo({})).shared);
  }

  private constructor(service: ServiceConnector, own: SecureStorageClient, shared: boolean) {
    this.shared = shared;
    this.#service = service;
    this.#clients.set(service.identity, own);
  }

  set(owner: string, uid: bigint, data: Uint8Array, flags: number): Promise<void> {
    return this.#as(owner).set({ uid, length: BigInt(data.length), flags, data });
  }

  insert(owner: string, uid: bigint, data: Uint8Array, flags: number): Promise<void> {
    return this.#as(owner).insert({ uid, length: BigInt(data.length), flags, data });
  }

  async get(owner: string, uid: bigint, offset = 0, size = Infinity): Promise<Uint8Array> {
    return (await this.#as(owner).get({ uid, offset: wide(offset), size: wide(size) })).data;
  }

  async info(owner: string, uid: bigint): Promise<ObjectInfo> {
    const { capacity, size, flags } = await this.#as(owner).info({ uid });
    return { capacity: Number(capacity), size: Number(size), flags };
  }

  remove(owner: string, uid: bigint): Promise<void> {
    return this.#as(owner).remove({ uid });
  }

  create(owner: string, uid: bigint, capacity: number, flags: number): Promise<void> {
    return this.#as(owner).create({ uid, capacity: wide(capacity), flags });
  }

  setExtended(owner: string, uid: bigint, offset: number, data: Uint8Array): Promise<void> {
    return this.#as(owner).setExtended({ uid, offset: wide(offset), length: BigInt(data.length), data });
  }

  list(owner: string): Promise<bigint[]> {
    return listUids(this.#as(owner));
  }

  #as(owner: string): SecureStorageClient {
    const client = this.#clients.get(owner) ?? new SecureStorageClient(this.#service.connect(owner));
    this.#clients.set(owner, client);
    return client;
  }
}

/** As a double, 2^64 - 1 rounds up to a number that no field holds. */
function wide(number: number): bigint {
  return BigInt(Math.min(number, Number.MAX_SAFE_INTEGER));
}
