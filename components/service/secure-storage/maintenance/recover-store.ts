import { checkKey } from '../backend/key-check.js';
import { ReplayGuard } from '../backend/replay-guard.js';
import { type StoppedStore, withParts } from './stopped-store.js';

/** Has replay protection take the store as it is now. False where the store has no replay protection. */
export function acceptStore(store: StoppedStore): Promise<boolean> {
  return withParts(store, 'serve', async ({ records, sealer, protection }) => {
    if (!protection) return false;
    await checkKey(records, sealer, true);
    await ReplayGuard.accept(records, protection);
    protection.log.audit('storage.accepted', { service: store.service });
    return true;
  });
}

/** Writes everything that can be read afresh, and gives up the rest. */
export function repairStore(store: StoppedStore): Promise<void> {
  return withParts(
    store,
    'repair',
    async ({ records, sealer }) => void (await checkKey(records, sealer, false)),
  );
}
