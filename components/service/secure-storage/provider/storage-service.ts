import {
  type SecureStorageProvider,
  secureStorageProtocol,
} from '../../../../protocols/service/secure-storage/generated/index.js';
import { TrustwireError } from '../../../common/error.js';
import type { Context } from '../../../config/component.js';
import { defineService, type ServiceComponent } from '../../../config/service-component.js';
import { LocalStore, type StorePolicy } from '../backend/local-store.js';
import { withProvisioning } from '../backend/provisioning.js';
import { RemoteStore } from '../client/remote-store.js';
import { SECURE_STORE, type SecureStore } from '../secure-store.js';
import { createProvider } from './provider.js';
import {
  checkStorage,
  policyOf,
  type StorageConfig,
  storageSchema,
  type StorageServiceName,
} from './storage-config.js';

/** Any other store keeps whole objects, and looks after them itself. They are sealed here only on request. */
async function openStore(node: SecureStore, policy: StorePolicy, context: Context): Promise<SecureStore> {
  if (node instanceof LocalStore) return node.open(policy);
  if (policy.replayProtection === true || policy.quotas) {
    throw new TrustwireError(
      'NOT_SUPPORTED',
      'This store takes no "replay-protection", "counter" or "quotas"; remove them.',
    );
  }
  if (policy.sealing === 'none' || !(policy.sealing ?? policy.sealingKey)) return node;
  const { ProxiedRecords } = await import('../backend/proxied-records.js');
  const records = new ProxiedRecords(node, context.identity);
  const sealed = new LocalStore({ shared: false, open: async () => records }, context);
  return sealed.open({ ...policy, replayProtection: false });
}

export function defineStorageService(
  name: StorageServiceName,
  description: string,
): ServiceComponent<StorageConfig, SecureStorageProvider> {
  return defineService({
    compatible: `trustwire,${name}`,
    description,
    protocol: secureStorageProtocol,
    instance: name,
    schema: storageSchema,
    standIns: [{ kind: SECURE_STORE, create: (service) => RemoteStore.connect(service) }],
    check: checkStorage,
    async create(config, context) {
      const opened = await openStore(await context.resolve(config.store), policyOf(name, config), context);
      const store = withProvisioning(opened, config.provisioned, context.platform);
      const service = { store, administrators: config.administrators, log: context.log };
      return (session) => createProvider(service, session.client);
    },
  });
}
