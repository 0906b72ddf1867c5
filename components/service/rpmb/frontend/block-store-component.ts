import { defineComponent } from '../../../config/component.js';
import { DeviceStore } from '../../block-storage/backend/device-store.js';
import { BLOCK_STORE, ERASED } from '../../block-storage/block-store.js';
import { BLOCK_BYTES } from '../frame.js';
import { checkArea, openArea, storeSchema } from './rpmb-area.js';

/** A new device holds zeros, and a new block store must read as erased, so every bit is stored inverted. */
function invert(bytes: Uint8Array): Uint8Array {
  return bytes.map((byte) => byte ^ ERASED);
}

export default defineComponent({
  compatible: 'trustwire,rpmb-block-store',
  kind: BLOCK_STORE,
  description:
    'A block store of 256-byte blocks in RPMB, where every read and write is authenticated and fresh.',
  schema: storeSchema,
  check: (_config, context) => checkArea(context),
  async create(config, context) {
    const { rpmb, blockCount } = await openArea(config, context);
    return new DeviceStore(
      {
        blockSize: BLOCK_BYTES,
        blockCount,
        read: async (lba, count) => invert(await rpmb.read(config.address + lba, count)),
        write: (lba, blocks) => rpmb.write(config.address + lba, invert(blocks)),
        erase: (lba, count) => rpmb.write(config.address + lba, Buffer.alloc(count * BLOCK_BYTES)),
        // Every write is durable already.
        flush: () => undefined,
      },
      config['disk-guid'],
    );
  },
});
