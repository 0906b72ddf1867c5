import { createHash } from 'node:crypto';
import { codeOf, messageOf, TrustwireError } from '../../../common/error.js';
import { PSA_STATUS } from '../../../common/status.js';
import { uuidToBytes } from '../../../common/uuid.js';
import type { SecureStore } from '../../secure-storage/secure-store.js';
import { decodeClaim, encodeClaim } from './key-record.js';

const LAST_SLOT = 0xffffffff;
/** No key has id 0, so that place in a slot names the slot's client. */
const CLAIM_ID = 0;

const uidOf = (slot: number, id: number): bigint => (BigInt(slot) << 32n) | BigInt(id);
const slotOf = (uid: bigint): number => Number(uid >> 32n);
const idOf = (uid: bigint): number => Number(uid & 0xffffffffn);

/** A failed call to the store must not look like a failure of the client's own call. */
function storeFailure(error: unknown): unknown {
  if (Object.hasOwn(PSA_STATUS, codeOf(error) ?? '')) return error;
  return new TrustwireError('STORAGE_FAILURE', `The key store failed: ${messageOf(error)}`, { cause: error });
}

/** Undefined where the call fails with `expected`. */
async function unless<T>(expected: string, call: Promise<T>): Promise<{ value: T } | undefined> {
  try {
    return { value: await call };
  } catch (error) {
    if (codeOf(error) === expected) return undefined;
    throw storeFailure(error);
  }
}

/**
 * Places each client's keys in a secure store, at uid = slot << 32 | key id. A client's slot is the first one,
 * from a hash of its UUID upwards, that no other client has claimed. Claims are never removed, so replicas agree.
 */
export class KeyDirectory {
  constructor(
    private readonly store: SecureStore,
    private readonly owner: string,
  ) {}

  get shared(): boolean {
    return this.store.shared;
  }

  /** The client's slot, or else the free one that it would claim. */
  async locate(client: string): Promise<{ slot: number; isClaimed: boolean }> {
    let slot = createHash('sha256').update(uuidToBytes(client)).digest().readUInt32BE(0) || 1;
    for (; ; slot = (slot % LAST_SLOT) + 1) {
      const claim = await this.read(slot, CLAIM_ID);
      if (!claim || decodeClaim(claim) === client) return { slot, isClaimed: claim !== undefined };
    }
  }

  async claim(client: string): Promise<number> {
    for (;;) {
      const { slot, isClaimed } = await this.locate(client);
      if (isClaimed || (await this.insert(slot, CLAIM_ID, encodeClaim(client)))) return slot;
    }
  }

  async read(slot: number, id: number): Promise<Uint8Array | undefined> {
    return (await unless('DOES_NOT_EXIST', this.store.get(this.owner, uidOf(slot, id))))?.value;
  }

  /** False where the id is taken. */
  async insert(slot: number, id: number, record: Uint8Array): Promise<boolean> {
    return !!(await unless('ALREADY_EXISTS', this.store.insert(this.owner, uidOf(slot, id), record, 0)));
  }

  /** False where there was no such key. */
  async remove(slot: number, id: number): Promise<boolean> {
    return !!(await unless('DOES_NOT_EXIST', this.store.remove(this.owner, uidOf(slot, id))));
  }

  async ids(slot: number): Promise<number[]> {
    return (await this.#keyUids()).filter((uid) => slotOf(uid) === slot).map(idOf);
  }

  /** How many keys each client has. */
  async census(): Promise<Map<string, number>> {
    const bySlot = new Map<number, number>();
    for (const slot of (await this.#keyUids()).map(slotOf)) bySlot.set(slot, (bySlot.get(slot) ?? 0) + 1);
    const byClient = new Map<string, number>();
    for (const [slot, count] of bySlot) {
      const claim = await this.read(slot, CLAIM_ID);
      if (claim) byClient.set(decodeClaim(claim), count);
    }
    return byClient;
  }

  async #keyUids(): Promise<bigint[]> {
    const uids = await this.store.list(this.owner).catch((error: unknown) => {
      throw storeFailure(error);
    });
    return uids.filter((uid) => idOf(uid) !== CLAIM_ID);
  }
}
