import { TrustwireError } from '../../../common/error.js';
import { KeyedQueue } from '../../../common/keyed-queue.js';
import { hasReached, type Platform } from '../../../platform/platform.js';
import type { SecureStore } from '../secure-store.js';
import { StoreLayer } from './store-layer.js';

/** Objects that can be changed only until the device is secured. An absent field matches everything. */
export interface ProvisionedObjects {
  readonly client?: string;
  readonly first?: bigint;
  readonly last?: bigint;
}

export function withProvisioning(
  store: SecureStore,
  rules: readonly ProvisionedObjects[],
  platform: Pick<Platform, 'lifecycle'>,
): SecureStore {
  if (rules.length === 0) return store;
  const queue = new KeyedQueue<string>();
  const isProvisioned = (owner: string | undefined, uid: bigint): boolean =>
    rules.some(
      ({ client = owner, first = 1n, last = uid }) => client === owner && first <= uid && uid <= last,
    );

  return new StoreLayer(store.shared, async ({ operation, owner, uid }, proceed) => {
    if (uid === undefined || !isProvisioned(owner, uid)) return proceed(store);
    // Reads queue too, or they would overtake a change that is waiting for the lifecycle state.
    return queue.run(`${owner} ${uid}`, async () => {
      if (operation !== 'get' && operation !== 'info' && hasReached(await platform.lifecycle(), 'secured')) {
        throw new TrustwireError(
          'NOT_PERMITTED',
          `Object ${uid} is read-only now that provisioning has ended.`,
        );
      }
      return proceed(store);
    });
  });
}
