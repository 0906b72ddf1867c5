import type { Geometry } from '../../../media/blocks.js';
import { integer, uuid } from '../../../config/property.js';

export const DEFAULT_BLOCK_SIZE = 512;
const MAX_BLOCK_SIZE = 1024 * 1024;

export const blockSizeProperty = integer(1, MAX_BLOCK_SIZE);
export const blockCountProperty = integer(1);
export const diskGuidProperty = uuid()
  .optional()
  .describe('The GUID under which the whole device is opened. The nil GUID always names it too.');

/** The properties of a device whose size only the manifest can give. */
export const deviceProperties = {
  'block-size': blockSizeProperty.default(DEFAULT_BLOCK_SIZE).describe('Bytes in a block.'),
  'num-blocks': blockCountProperty.describe('The number of blocks.'),
  'disk-guid': diskGuidProperty,
};

export function geometryOf(config: { 'block-size': number; 'num-blocks': number }): Geometry {
  return { blockSize: config['block-size'], blockCount: config['num-blocks'] };
}
