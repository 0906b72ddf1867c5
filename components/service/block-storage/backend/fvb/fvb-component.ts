import { z } from '../../../../../external/zod.js';
import { defineComponent } from '../../../../config/component.js';
import { reference } from '../../../../config/property.js';
import { BLOCK_STORE } from '../../block-store.js';
import { diskGuidProperty } from '../device-properties.js';
import { DeviceStore } from '../device-store.js';
import { previewOf, withPreview } from '../preview.js';
import { openFvbDevice } from './fvb-device.js';
import { FVB_DRIVER } from './fvb-driver.js';

export default withPreview(
  defineComponent({
    compatible: 'trustwire,fvb-block-store',
    kind: BLOCK_STORE,
    description: 'A block device on a UEFI firmware volume block driver.',
    schema: z.strictObject({
      driver: reference(FVB_DRIVER).describe('The driver, which gives the block size and count.'),
      'disk-guid': diskGuidProperty,
    }),
    create: async (config, context) =>
      new DeviceStore(await openFvbDevice(await context.resolve(config.driver)), config['disk-guid']),
  }),
  (config, nodes) => previewOf(config.driver, nodes),
);
