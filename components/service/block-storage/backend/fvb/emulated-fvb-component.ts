import { z } from '../../../../../external/zod.js';
import { TrustwireError } from '../../../../common/error.js';
import { defineComponent } from '../../../../config/component.js';
import { reference } from '../../../../config/property.js';
import { BLOCK_STORE, type Partition } from '../../block-store.js';
import { previewOf, withPreview } from '../preview.js';
import { FVB_DRIVER, FvbAttribute, type FvbDriver } from './fvb-driver.js';

function emulateFvb(flash: Partition): FvbDriver {
  const { readStatus, writeStatus, stickyWrite, erasePolarity } = FvbAttribute;
  async function blockAround(lba: number, offset: number, length: number): Promise<Uint8Array> {
    if (offset + length <= flash.blockSize) return flash.read(lba, 1);
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `${length} bytes at offset ${offset} cross the end of FVB block ${lba}.`,
    );
  }
  return {
    volatile: flash.volatile,
    getAttributes: () => readStatus | stickyWrite | erasePolarity | (flash.readOnly ? 0 : writeStatus),
    getBlockSize: (lba) => ({ blockSize: flash.blockSize, numberOfBlocks: flash.blockCount - lba }),
    read: async (lba, offset, length) =>
      (await blockAround(lba, offset, length)).subarray(offset, offset + length),
    async write(lba, offset, bytes) {
      const block = await blockAround(lba, offset, bytes.length);
      bytes.forEach((byte, index) => (block[offset + index] &= byte));
      await flash.write(lba, block);
      await flash.flush();
    },
    async eraseBlocks(lba, count) {
      await flash.erase(lba, count);
      await flash.flush();
    },
  };
}

export default withPreview(
  defineComponent({
    compatible: 'trustwire,emulated-fvb',
    kind: FVB_DRIVER,
    description:
      'A firmware volume block driver that behaves as NOR flash does: a write can only clear bits.',
    schema: z.strictObject({ backend: reference(BLOCK_STORE).describe('The device that holds the volume.') }),
    async create(config, context) {
      const flash = await (await context.resolve(config.backend)).open(context.identity);
      context.onStop(() => flash.close());
      return emulateFvb(flash);
    },
  }),
  (config, nodes) => previewOf(config.backend, nodes),
);
