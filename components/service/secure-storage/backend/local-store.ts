import { TrustwireError } from '../../../common/error.js';
import { uuidToBytes } from '../../../common/uuid.js';
import type { Context } from '../../../config/component.js';
import type { Reference } from '../../../config/kind.js';
import type { MonotonicCounter } from '../../../platform/platform.js';
import type { SecureStore } from '../secure-store.js';
import { beforeFirstCommit, checkKey } from './key-check.js';
import { ObjectStore } from './object-store.js';
import type { Quota } from './quotas.js';
import { HEADER_KEY, ownerOf, uidOf } from './record-key.js';
import type { OpenMode, RecordStore } from './record-store.js';
import { ReplayGuard, type ReplayProtection } from './replay-guard.js';
import { Sealer, type Sealing, type SealingKey } from './sealer.js';
import { StoreLayer } from './store-layer.js';

const MIN_SECRET_BYTES = 16;

/** How a service wants its objects kept. */
export interface StorePolicy {
  readonly sealing?: Sealing;
  readonly sealingKey?: Reference<SealingKey>;
  /** `where-possible` leaves it off for a shared store and an unsealed one. A volatile one never has it. */
  readonly replayProtection?: boolean | 'where-possible';
  readonly counter?: Reference<MonotonicCounter>;
  readonly quotas?: readonly Quota[];
}

export interface StoreBackend {
  readonly shared: boolean;
  open(mode: OpenMode): Promise<RecordStore>;
  /** A layer over the PSA rules. */
  wrap?(store: SecureStore): SecureStore;
}

/** An open record store, and what a policy puts over it. */
export interface StoreParts {
  readonly records: RecordStore;
  readonly sealer: Sealer;
  readonly protection?: ReplayProtection;
}

function secretFrom(sealingKey: SealingKey, key: string): Uint8Array {
  const secret = sealingKey(ownerOf(key), uidOf(key));
  if (ArrayBuffer.isView(secret) && secret.length >= MIN_SECRET_BYTES) return secret;
  throw new TrustwireError(
    'STORAGE_FAILURE',
    `The sealing-key function must return at least ${MIN_SECRET_BYTES} bytes.`,
  );
}

/**
 * The instance of a store node. A storage service opens it with a policy of its own. Any other user, such as
 * the crypto service, just calls it, and gets the default policy.
 */
export class LocalStore extends StoreLayer {
  readonly #backend: StoreBackend;
  readonly #context: Context;
  #opened?: Promise<SecureStore>;

  constructor(backend: StoreBackend, context: Context) {
    super(backend.shared, (_call, proceed) => this.open({}).then(proceed));
    this.#backend = backend;
    this.#context = context;
  }

  /** Stays open until the node stops. */
  open(policy: StorePolicy): Promise<SecureStore> {
    return (this.#opened ??= this.#open(policy).catch((error: unknown) => {
      this.#opened = undefined;
      throw error;
    }));
  }

  /** The caller closes the records. */
  async openParts(policy: StorePolicy, mode: OpenMode): Promise<StoreParts> {
    const { identity, platform, log } = this.#context;
    const { sealing = 'chacha20-poly1305', replayProtection } = policy;
    const derive = (purpose: string, length: number): Uint8Array =>
      platform.deriveKey(`secure-storage ${purpose}`, length, uuidToBytes(identity));
    const sealingKey = policy.sealingKey && (await this.#context.resolve(policy.sealingKey));
    let fromHuk: Uint8Array | undefined;
    const sealer = new Sealer(sealing, (key) =>
      sealingKey ? secretFrom(sealingKey, key) : (fromHuk ??= derive('sealing', 32)),
    );
    if (replayProtection === true && this.shared) {
      throw new TrustwireError(
        'NOT_SUPPORTED',
        'A store that replicas share cannot have replay protection; remove "replay-protection" and "counter".',
      );
    }
    let protection: ReplayProtection | undefined;
    if (replayProtection && !this.shared && sealing !== 'none') {
      const counter = policy.counter
        ? await this.#context.resolve(policy.counter)
        : platform.counter(`storage-${identity}`);
      protection = { counter, secret: derive('replay protection', 64), log };
    }
    const records = await this.#backend.open(mode);
    return { records, sealer, protection: records.volatile ? undefined : protection };
  }

  async #open(policy: StorePolicy): Promise<SecureStore> {
    const store = await openObjectStore(await this.openParts(policy, 'serve'), policy.quotas);
    this.#context.onStop(() => store.close());
    return this.#backend.wrap?.(store) ?? store;
  }
}

/** Closes the records if it fails. */
export async function openObjectStore(
  { records, sealer, protection }: StoreParts,
  quotas?: readonly Quota[],
  writable = true,
): Promise<ObjectStore> {
  try {
    // A blank store stays blank until it is needed. Otherwise one start with a wrong key, which another store
    // refuses, would claim this one for that key. Replicas must agree on their key before they serve.
    const isBlank = !records.shared && !(await records.read(HEADER_KEY));
    await checkKey(records, sealer, writable && !isBlank);
    const guarded = protection ? await ReplayGuard.open(records, protection, writable) : records;
    const writeHeader = (): Promise<boolean> => checkKey(records, sealer, true);
    return new ObjectStore(isBlank ? beforeFirstCommit(guarded, writeHeader) : guarded, sealer, quotas);
  } catch (error) {
    await Promise.allSettled([records.close()]);
    throw error;
  }
}
