import { createHash } from 'node:crypto';
import { asBuffer } from '../../../common/bytes.js';
import { codeOf, TrustwireError } from '../../../common/error.js';
import { KeyedQueue } from '../../../common/keyed-queue.js';
import type { Context } from '../../../config/component.js';
import { frame, unframe } from '../../../platform/framed-record.js';
import { generateP256Scalar, type P256Key, p256KeyFrom } from '../../../platform/p256-key.js';
import { hasReached } from '../../../platform/platform.js';
import { type SecureStore, StorageFlag } from '../../secure-storage/secure-store.js';

const KEY_UID = 1n;
const MAGIC = 'TWAK';
const UEID_TYPE_RANDOM = 0x01;

export function instanceIdOf(publicPoint: Uint8Array): Buffer {
  return Buffer.concat([Buffer.of(UEID_TYPE_RANDOM), createHash('sha256').update(publicPoint).digest()]);
}

/** The initial attestation key. It never changes once stored, so replicas may keep it in memory too. */
export class AttestationKey {
  readonly #store: SecureStore;
  readonly #context: Context;
  readonly #queue = new KeyedQueue<void>();
  #key?: P256Key;

  constructor(store: SecureStore, context: Context) {
    this.#store = store;
    this.#context = context;
  }

  async exists(): Promise<boolean> {
    return (await this.#queue.run(undefined, () => this.#load())) !== undefined;
  }

  /** Generates it where there is none. */
  async get(): Promise<P256Key> {
    return this.#queue.run(undefined, async () => {
      if (!(await this.#load())) await this.#insert(generateP256Scalar(), 'generated');
      // A replica may have won the race, and then its key is the one.
      const key = await this.#load();
      if (key) return key;
      throw new TrustwireError(
        'STORAGE_FAILURE',
        'The key store does not keep the attestation key; give "key-store" a store that does.',
      );
    });
  }

  async import(scalar: Uint8Array): Promise<void> {
    p256KeyFrom(scalar);
    await this.#queue.run(undefined, async () => {
      if (hasReached(await this.#context.platform.lifecycle(), 'secured')) {
        throw new TrustwireError(
          'NOT_PERMITTED',
          'An attestation key can be imported only before the device is secured.',
        );
      }
      if (await this.#insert(scalar, 'imported')) return;
      throw new TrustwireError(
        'NOT_PERMITTED',
        'There is an attestation key already, and it can never be replaced.',
      );
    });
  }

  async #insert(scalar: Uint8Array, origin: string): Promise<boolean> {
    try {
      await this.#store.insert(this.#context.identity, KEY_UID, frame(MAGIC, scalar), StorageFlag.WRITE_ONCE);
    } catch (error) {
      if (codeOf(error) === 'ALREADY_EXISTS') return false;
      throw error;
    }
    this.#context.log.audit('attestation.key-created', { origin });
    return true;
  }

  async #load(): Promise<P256Key | undefined> {
    if (this.#key) return this.#key;
    const record = await this.#store.get(this.#context.identity, KEY_UID).catch((error: unknown) => {
      if (codeOf(error) !== 'DOES_NOT_EXIST') throw error;
    });
    if (!record) return undefined;
    const scalar = unframe(MAGIC, asBuffer(record), 'The attestation key');
    if (!scalar)
      throw new TrustwireError(
        'DATA_CORRUPT',
        'The stored attestation key is damaged; restore the key store.',
      );
    return (this.#key = p256KeyFrom(scalar));
  }
}
