import { attestationProtocol } from '../../../../protocols/service/attestation/generated/index.js';
import { blockStorageProtocol } from '../../../../protocols/service/block-storage/generated/index.js';
import { cryptoProtocol } from '../../../../protocols/service/crypto/generated/index.js';
import { firmwareUpdateProtocol } from '../../../../protocols/service/firmware-update/generated/index.js';
import { secureStorageProtocol } from '../../../../protocols/service/secure-storage/generated/index.js';
import type { ServiceComponent } from '../../../config/service-component.js';
import { BLOCK_STORE } from '../../block-storage/block-store.js';
import { remoteBlockStore } from '../../block-storage/client/block-storage.js';
import { RemoteStore } from '../../secure-storage/client/remote-store.js';
import { SECURE_STORE } from '../../secure-storage/secure-store.js';
import { defineProxy } from './proxy-service.js';

const storage = (instance: string): ServiceComponent =>
  defineProxy({
    compatible: `trustwire,${instance}-proxy`,
    protocol: secureStorageProtocol,
    instance,
    standIns: [{ kind: SECURE_STORE, create: (service) => RemoteStore.connect(service) }],
  });

export const proxies = {
  crypto: defineProxy({ compatible: 'trustwire,crypto-proxy', protocol: cryptoProtocol }),
  internalTrustedStorage: storage('internal-trusted-storage'),
  protectedStorage: storage('protected-storage'),
  blockStorage: defineProxy({
    compatible: 'trustwire,block-storage-proxy',
    protocol: blockStorageProtocol,
    standIns: [{ kind: BLOCK_STORE, create: (service) => remoteBlockStore(service.connect()) }],
  }),
  attestation: defineProxy({ compatible: 'trustwire,attestation-proxy', protocol: attestationProtocol }),
  firmwareUpdate: defineProxy({
    compatible: 'trustwire,firmware-update-proxy',
    protocol: firmwareUpdateProtocol,
  }),
};
