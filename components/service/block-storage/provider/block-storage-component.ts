import { z } from '../../../../external/zod.js';
import { blockStorageProtocol } from '../../../../protocols/service/block-storage/generated/index.js';
import { reference } from '../../../config/property.js';
import { defineService } from '../../../config/service-component.js';
import { previewOf, withPreview } from '../backend/preview.js';
import { BLOCK_STORE } from '../block-store.js';
import { remoteBlockStore } from '../client/block-storage.js';
import { blockStorageProviders } from './block-storage-provider.js';

export default withPreview(
  defineService({
    compatible: 'trustwire,block-storage',
    description: 'Serves the partitions of a block store to their owners.',
    protocol: blockStorageProtocol,
    schema: z.strictObject({ backend: reference(BLOCK_STORE).describe('The store to serve.') }),
    standIns: [{ kind: BLOCK_STORE, create: (service) => remoteBlockStore(service.connect()) }],
    create: async (config, context) => blockStorageProviders(await context.resolve(config.backend)),
  }),
  (config, nodes, guid) => previewOf(config.backend, nodes, guid),
);
