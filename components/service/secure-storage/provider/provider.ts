import type { SecureStorageProvider } from '../../../../protocols/service/secure-storage/generated/index.js';
import { codeOf, TrustwireError } from '../../../common/error.js';
import type { Logger } from '../../../common/logger.js';
import { uuidFromBytes, uuidToBytes } from '../../../common/uuid.js';
import { slices } from '../../../media/blocks.js';
import { discardFrom, ownersOf } from '../backend/store-layer.js';
import type { SecureStore } from '../secure-store.js';

const SUPPORT_SET_EXTENDED = 1;
const UIDS_PER_PAGE = 65536;
const REMOVALS_AT_ONCE = 1024;

export interface StorageService {
  readonly store: SecureStore;
  readonly administrators: readonly string[];
  readonly log: Logger;
}

function bytesOf({ length, data }: { length: bigint; data: Uint8Array }): Uint8Array {
  if (length === 0n || Number(length) === data.length) return data;
  if (length < data.length) return data.subarray(0, Number(length));
  throw new TrustwireError(
    'RPC_INVALID_REQUEST_BODY',
    `The request announces ${length} bytes but holds ${data.length}.`,
  );
}

/** Objects that provisioning made read-only stay. */
async function removeObjects(store: SecureStore, owner: string): Promise<number> {
  const uids = await store.list(owner);
  let removed = 0;
  const remove = async (uid: bigint): Promise<void> => {
    try {
      await discardFrom(store, owner, uid);
      removed++;
    } catch (error) {
      if (codeOf(error) !== 'NOT_PERMITTED' && codeOf(error) !== 'DOES_NOT_EXIST') throw error;
    }
  };
  for (const [start, count] of slices(uids.length, REMOVALS_AT_ONCE)) {
    await Promise.all(uids.slice(start, start + count).map(remove));
  }
  return removed;
}

export function createProvider(
  { store, administrators, log }: StorageService,
  client: string,
): SecureStorageProvider {
  function checkAdministrator(): void {
    if (administrators.includes(client)) return;
    throw new TrustwireError(
      'NOT_PERMITTED',
      'Only a client named in the service\'s "administrators" may do this.',
    );
  }
  return {
    set: (request) => store.set(client, request.uid, bytesOf(request), request.flags),
    insert: (request) => store.insert(client, request.uid, bytesOf(request), request.flags),
    get: async ({ uid, offset, size }) => ({
      data: await store.get(client, uid, Number(offset), Number(size)),
    }),
    async info({ uid }) {
      const { capacity, size, flags } = await store.info(client, uid);
      return { capacity: BigInt(capacity), size: BigInt(size), flags };
    },
    remove: ({ uid }) => store.remove(client, uid),
    create: ({ uid, capacity, flags }) => store.create(client, uid, Number(capacity), flags),
    setExtended: (request) =>
      store.setExtended(client, request.uid, Number(request.offset), bytesOf(request)),
    support: () => ({ bitmap: SUPPORT_SET_EXTENDED }),
    async list({ after }) {
      const uids = (await store.list(client)).filter((uid) => uid > after);
      return { more: uids.length > UIDS_PER_PAGE, uids: uids.slice(0, UIDS_PER_PAGE) };
    },
    storeInfo: () => ({ shared: store.shared }),
    async listClients() {
      checkAdministrator();
      return { clients: (await ownersOf(store)).map((owner) => ({ uuid: uuidToBytes(owner) })) };
    },
    async removeClient({ uuid }) {
      checkAdministrator();
      const owner = uuidFromBytes(uuid);
      const removed = await removeObjects(store, owner);
      log.audit('storage.client-removed', { client, owner, removed });
      return { removed };
    },
  };
}
