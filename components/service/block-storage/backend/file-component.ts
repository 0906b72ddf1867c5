import { existsSync } from 'node:fs';
import { z } from '../../../../external/zod.js';
import { messageOf, TrustwireError } from '../../../common/error.js';
import { defineComponent } from '../../../config/component.js';
import { path } from '../../../config/property.js';
import { ImageFile, type ImageOptions } from '../../../media/image/image-file.js';
import { newGeometry } from '../../../media/image/image-geometry.js';
import { BLOCK_STORE } from '../block-store.js';
import { imageGeometryOf, imageProperties } from './device-properties.js';
import { FileBlockStore } from './file-store.js';
import { asClause, type Preview, withPreview } from './preview.js';

const schema = z.strictObject({
  path: path().describe(
    'A raw disk image. A missing one is created, erased; an existing one is never resized.',
  ),
  ...imageProperties,
  'read-only': z.boolean().default(false).describe('Never change the image.'),
});
export type FileConfig = z.output<typeof schema>;

export function imageOptions(config: FileConfig): ImageOptions {
  return { ...imageGeometryOf(config), readOnly: config['read-only'] };
}

async function preview(config: FileConfig): Promise<Preview> {
  if (!existsSync(config.path)) {
    if (!config['read-only']) return newGeometry(config.path, imageOptions(config));
    throw new TrustwireError(
      'DOES_NOT_EXIST',
      `${config.path} does not exist, and a read-only image is never created.`,
    );
  }
  async function withImage<T>(use: (image: ImageFile) => Promise<T>): Promise<T> {
    const image = await ImageFile.open(config.path, { ...imageOptions(config), readOnly: true });
    return use(image).finally(() => image.close());
  }
  return withImage(async ({ blockSize, blockCount }) => ({
    blockSize,
    blockCount,
    sideFileStem: config.path,
    read: (lba, count) => withImage(async (image) => image.read(lba, count)),
  }));
}

export default withPreview(
  defineComponent({
    compatible: 'trustwire,file-block-store',
    kind: BLOCK_STORE,
    description: 'A block device in a raw image file.',
    schema,
    async check(config, context) {
      const { node } = context;
      const first = [...context.nodes.values()].find(
        (other) =>
          other.component.compatible === node.component.compatible &&
          (other.config as FileConfig).path === config.path,
      );
      if (first && first.path !== node.path)
        context.report(`${first.path} uses this image too; refer to that node instead`, 'path');
      await preview(config).catch((error: unknown) => context.report(asClause(messageOf(error))));
    },
    async create(config, context) {
      const store = await FileBlockStore.open(config.path, {
        ...imageOptions(config),
        guid: config['disk-guid'],
        onWarning: (message) => context.log.warn('image.changed', { message }),
      });
      context.onStop(() => store.close());
      return store;
    },
  }),
  preview,
);
