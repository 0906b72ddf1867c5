import { z } from '../../../../../external/zod.js';
import { SemihostingClient } from '../../../../../protocols/service/semihosting/generated/index.js';
import { defineComponent } from '../../../../config/component.js';
import { reference } from '../../../../config/property.js';
import { SERVICE } from '../../../../config/service-component.js';
import { BLOCK_STORE } from '../../block-store.js';
import { imageGeometryOf, imageProperties } from '../device-properties.js';
import { DeviceStore } from '../device-store.js';
import { openSemihostingDevice } from './semihosting-device.js';

export default defineComponent({
  compatible: 'trustwire,semihosting-block-store',
  kind: BLOCK_STORE,
  description: 'A block device in a file that it reaches only through semihosting calls.',
  schema: z.strictObject({
    host: reference(SERVICE).describe('A service that speaks the semihosting protocol, in any environment.'),
    file: z
      .string()
      .min(1)
      .describe("The image's name on the host. A missing one is created; an existing one is never resized."),
    ...imageProperties,
  }),
  async create(config, context) {
    const host = new SemihostingClient((await context.resolve(config.host)).connect());
    const device = await openSemihostingDevice(host, config.file, imageGeometryOf(config));
    context.onStop(() => device.close());
    return new DeviceStore(device, config['disk-guid']);
  },
});
