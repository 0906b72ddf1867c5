import { z } from '../../external/zod.js';
import { TrustwireError } from '../common/error.js';
import { defineComponent } from '../config/component.js';
import { choice, integer } from '../config/property.js';
import { diskGuidProperty } from '../service/block-storage/backend/device-properties.js';
import { type BlockDevice, DeviceStore } from '../service/block-storage/backend/device-store.js';
import { BLOCK_STORE } from '../service/block-storage/block-store.js';
import type { Flash, FlashRegion } from './flash.js';
import { hasReached, LIFECYCLE_STATES } from './platform.js';

const schema = z.strictObject({
  offset: integer()
    .default(0)
    .describe('Where the region starts, in bytes. It is a multiple of the sector size.'),
  size: integer(1)
    .optional()
    .describe('Bytes in the region, in whole sectors. By default all from `offset` on.'),
  'write-protect-from': choice(...LIFECYCLE_STATES)
    .optional()
    .describe('From this lifecycle state on, the region is write-protected at each start.'),
  'disk-guid': diskGuidProperty,
});

/** A block is a sector, so that rewriting one never endangers another. */
function asBlockDevice(flash: Flash, { offset, size }: FlashRegion): BlockDevice {
  const blockSize = flash.sectorSize;
  const at = (lba: number): number => offset + lba * blockSize;
  return {
    blockSize,
    blockCount: size / blockSize,
    read: (lba, count) => flash.read(at(lba), count * blockSize),
    async write(lba, blocks) {
      await flash.erase(at(lba), blocks.length);
      await flash.program(at(lba), blocks);
    },
    erase: (lba, count) => flash.erase(at(lba), count * blockSize),
    flush: () => flash.flush(),
  };
}

export default defineComponent({
  compatible: 'trustwire,platform-flash',
  kind: BLOCK_STORE,
  description: "A region of the platform's on-chip flash as a block store, with one block to a sector.",
  schema,
  check({ offset, size = Infinity }, context) {
    for (const { path, component, config } of context.nodes.values()) {
      if (path === context.node.path) return;
      if (component.schema !== schema) continue;
      const other = config as z.output<typeof schema>;
      if (other.offset < offset + size && offset < other.offset + (other.size ?? Infinity)) {
        context.report(`its flash overlaps that of ${path}; give each its own "offset" and "size"`);
      }
    }
  },
  async create(config, { platform }) {
    const { flash } = platform;
    const { offset, size = flash.size - offset, 'write-protect-from': lockedFrom } = config;
    if (
      size <= 0 ||
      offset + size > flash.size ||
      offset % flash.sectorSize !== 0 ||
      size % flash.sectorSize !== 0
    ) {
      throw new TrustwireError(
        'INVALID_ARGUMENT',
        `The region must be whole sectors of ${flash.sectorSize} bytes within the flash's ${flash.size}; change "offset" or "size".`,
      );
    }
    if (lockedFrom && hasReached(await platform.lifecycle(), lockedFrom)) await flash.protect(offset, size);
    return new DeviceStore(asBlockDevice(flash, { offset, size }), config['disk-guid']);
  },
});
