import { z } from '../../../../external/zod.js';
import { defineComponent } from '../../../config/component.js';
import { BLOCK_STORE } from '../block-store.js';
import { deviceProperties, geometryOf } from './device-properties.js';
import { RamBlockStore } from './ram-device.js';

export default defineComponent({
  compatible: 'trustwire,ram-block-store',
  kind: BLOCK_STORE,
  description: 'A block device in memory, which starts erased each time its service starts.',
  schema: z.strictObject(deviceProperties),
  create: (config) => new RamBlockStore({ ...geometryOf(config), guid: config['disk-guid'] }),
});
