import { z } from '../../../../external/zod.js';
import { defineComponent } from '../../../config/component.js';
import { BLOCK_STORE } from '../block-store.js';
import { deviceProperties, geometryOf } from './device-properties.js';
import { DeviceStore } from './device-store.js';

export default defineComponent({
  compatible: 'trustwire,null-block-store',
  kind: BLOCK_STORE,
  description: 'A block device that accepts every legal write, keeps nothing and reads as zeros.',
  schema: z.strictObject(deviceProperties),
  create(config) {
    const drop = (): void => undefined;
    const read = (_lba: number, count: number): Buffer => Buffer.alloc(count * config['block-size']);
    return new DeviceStore(
      { ...geometryOf(config), volatile: true, read, write: drop, erase: drop, flush: drop },
      config['disk-guid'],
    );
  },
});
