import {
  type SecureStorageProvider,
  secureStorageProtocol,
} from '../../../../protocols/service/secure-storage/generated/index.js';
import { defineService, type ServiceComponent } from '../../../config/service-component.js';
import { LocalStore } from '../backend/local-store.js';
import { withProvisioning } from '../backend/provisioning.js';
import { RemoteStore } from '../client/remote-store.js';
import { SECURE_STORE } from '../secure-store.js';
import { createProvider } from './provider.js';
import {
  checkStorage,
  policyOf,
  type StorageConfig,
  storageSchema,
  type StorageServiceName,
} from './storage-config.js';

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
      const node = await context.resolve(config.store);
      const opened = node instanceof LocalStore ? await node.open(policyOf(name, config)) : node;
      const store = withProvisioning(opened, config.provisioned, context.platform);
      const service = { store, administrators: config.administrators, log: context.log };
      return (session) => createProvider(service, session.client);
    },
  });
}
