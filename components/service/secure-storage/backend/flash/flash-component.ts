import { z } from '../../../../../external/zod.js';
import { integer, reference, uuid } from '../../../../config/property.js';
import { BLOCK_STORE } from '../../../block-storage/block-store.js';
import { checkPlaceIsOwn, defineRecordStore } from '../store-component.js';
import { FlashStore } from './flash-store.js';

const schema = z.strictObject({
  backend: reference(BLOCK_STORE).describe('A block store, or the block storage service.'),
  partition: uuid()
    .optional()
    .describe("The partition's GUID. Without it, the whole of an unpartitioned store."),
  'program-unit': integer(1, 65536)
    .optional()
    .describe('The bytes that the flash programs at once; by default one block. It cannot change later.'),
  'erase-size': integer(1)
    .optional()
    .describe('The bytes that the flash erases at once; by default one program unit.'),
});

export default defineRecordStore({
  compatible: 'trustwire,flash-store',
  description: 'Keeps objects in a log on a block partition, under the rules of NOR flash.',
  schema,
  check: (_config, context) =>
    checkPlaceIsOwn<z.output<typeof schema>>(
      context,
      ({ backend, partition }) => `${backend.path} ${partition}`,
    ),
  async open(config, context, mode) {
    const partition = await (await context.resolve(config.backend)).open(context.identity, config.partition);
    const options = {
      programUnit: config['program-unit'],
      eraseSize: config['erase-size'],
      mode,
      log: context.log,
    };
    return FlashStore.open(partition, options).catch(async (error: unknown) => {
      await Promise.allSettled([partition.close()]);
      throw error;
    });
  },
});
