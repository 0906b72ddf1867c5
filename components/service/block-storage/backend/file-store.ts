import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import path from 'node:path';
import { codeOf, fileError } from '../../../common/error.js';
import { acquireLock, type Lock } from '../../../common/lock.js';
import { createImage, ImageFile, type ImageOptions } from '../../../media/image/image-file.js';
import { newGeometry } from '../../../media/image/image-geometry.js';
import { DeviceStore } from './device-store.js';

async function createMissing(file: string, options: ImageOptions): Promise<void> {
  const geometry = newGeometry(file, options);
  try {
    await mkdir(path.dirname(file), { recursive: true, mode: 0o700 });
    await createImage(file, geometry);
  } catch (error) {
    // Whoever was quicker holds the lock, and that is the error to give.
    if (codeOf((error as Error).cause) !== 'EEXIST') throw fileError(`create ${file}`, error);
  }
}

/** A raw image, which no other deployment can open meanwhile. */
export class FileBlockStore extends DeviceStore {
  private constructor(
    readonly sideFileStem: string,
    private readonly image: ImageFile,
    private readonly lock: Lock,
    guid?: string,
  ) {
    super(image, guid);
  }

  static async open(
    file: string,
    { guid, ...options }: ImageOptions & { guid?: string } = {},
  ): Promise<FileBlockStore> {
    if (!options.readOnly && !existsSync(file)) await createMissing(file, options);
    const lock = await acquireLock(file);
    try {
      return new FileBlockStore(file, await ImageFile.open(file, options), lock, guid);
    } catch (error) {
      await lock.release();
      throw error;
    }
  }

  async close(): Promise<void> {
    await this.image.close().finally(() => this.lock.release());
  }
}
