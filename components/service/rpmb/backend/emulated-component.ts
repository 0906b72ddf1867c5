import { existsSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { z } from '../../../../external/zod.js';
import { fileError, TrustwireError } from '../../../common/error.js';
import { acquireLock } from '../../../common/lock.js';
import { defineComponent } from '../../../config/component.js';
import { integer, path } from '../../../config/property.js';
import { createOnce } from '../../../platform/state-folder.js';
import { RPMB_DEVICE } from '../rpmb-device.js';
import { EmulatedRpmbDevice } from './emulated-device.js';
import { blankImage, type Medium, RpmbImage } from './rpmb-image.js';

// A frame's 16-bit address reaches 16 MiB.
const MAX_SIZE_MULTIPLIER = 128;

function fileMedium(handle: FileHandle, file: string): Medium {
  const failureTo =
    (verb: string) =>
    (error: unknown): never => {
      throw fileError(`${verb} ${file}`, error);
    };
  return {
    async read(offset, length) {
      const { buffer, bytesRead } = await handle
        .read(Buffer.alloc(length), 0, length, offset)
        .catch(failureTo('read'));
      return buffer.subarray(0, bytesRead);
    },
    async write(offset, bytes) {
      const { bytesWritten } = await handle.write(bytes, 0, bytes.length, offset).catch(failureTo('write'));
      if (bytesWritten < bytes.length) failureTo('write')(new Error('the disk took only part of the data'));
    },
    sync: () => handle.datasync().catch(failureTo('write')),
  };
}

export default defineComponent({
  compatible: 'trustwire,emulated-rpmb',
  kind: RPMB_DEVICE,
  description: 'The replay-protected memory block of an eMMC device, emulated in a file.',
  schema: z.strictObject({
    path: path().describe('The image file. It holds the key, and is created with mode 0600.'),
    'size-multiplier': integer(1, MAX_SIZE_MULTIPLIER).default(1).describe('The size in units of 128 KiB.'),
  }),
  async create({ path: file, 'size-multiplier': size }, context) {
    if (!existsSync(file)) await createOnce(file, blankImage(size));
    const lock = await acquireLock(file);
    context.onStop(() => lock.release());
    const handle = await open(file, 'r+').catch((error: unknown) => {
      throw fileError(`open ${file}`, error);
    });
    context.onStop(() => handle.close());
    const image = await RpmbImage.open(fileMedium(handle, file), file);
    if (image.info.sizeMultiplier !== size) {
      throw new TrustwireError(
        'DATA_INVALID',
        `${file} was made with a size-multiplier of ${image.info.sizeMultiplier}, not ${size}; a device keeps its size.`,
      );
    }
    const device = new EmulatedRpmbDevice(image);
    context.onStop(() => device.idle());
    return device;
  },
});
