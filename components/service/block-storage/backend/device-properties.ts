import { DEFAULT_BLOCK_SIZE, type Geometry } from '../../../media/blocks.js';
import { integer, uuid } from '../../../config/property.js';

const MAX_BLOCK_SIZE = 1024 * 1024;

const blockSizeProperty = integer(1, MAX_BLOCK_SIZE);
const blockCountProperty = integer(1);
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

/** The properties of a device that can take its size from an image. */
export const imageProperties = {
  'block-size': blockSizeProperty
    .optional()
    .describe("Bytes in a block: 512, or with no num-blocks the sector size of the image's GPT."),
  'num-blocks': blockCountProperty
    .optional()
    .describe('The number of blocks. By default the size of the image decides.'),
  'disk-guid': diskGuidProperty,
};

export function imageGeometryOf(config: { 'block-size'?: number; 'num-blocks'?: number }): Partial<Geometry> {
  return { blockSize: config['block-size'], blockCount: config['num-blocks'] };
}
