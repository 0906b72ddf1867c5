import { existsSync } from 'node:fs';
import { link, mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import path from 'node:path';
import { syncDirectory } from '../../components/common/atomic-file.js';
import { Cleanups } from '../../components/common/cleanups.js';
import { fileError, TrustwireError } from '../../components/common/error.js';
import { acquireLock } from '../../components/common/lock.js';
import type { Geometry } from '../../components/media/blocks.js';
import { zeroMapOf } from '../../components/media/image/zero-map.js';
import { FileBlockStore } from '../../components/service/block-storage/backend/file-store.js';

/** Makes an erased image out of sight, has `fill` write to it, and only then gives it its name. */
export async function buildImage(
  file: string,
  { blockSize, blockCount }: Geometry,
  { force = false }: { force?: boolean },
  fill: (store: FileBlockStore) => Promise<void>,
): Promise<void> {
  const cleanups = new Cleanups();
  let staged: string | undefined;
  try {
    if (existsSync(file)) {
      if (!force)
        throw new TrustwireError(
          'ALREADY_EXISTS',
          `${file} exists; give another name, or --force to replace it.`,
        );
      const lock = await acquireLock(file);
      cleanups.add(() => lock.release());
    }
    const folder = path.dirname(file);
    await mkdir(folder, { recursive: true, mode: 0o700 });
    const staging = await mkdtemp(path.join(folder, '.partial-'));
    cleanups.add(() => rm(staging, { recursive: true, force: true }));

    staged = path.join(staging, 'image');
    const store = await FileBlockStore.open(staged, { blockSize, blockCount });
    await fill(store).finally(() => store.close());
    await (force ? rename(staged, file) : link(staged, file));
    await (existsSync(zeroMapOf(staged))
      ? rename(zeroMapOf(staged), zeroMapOf(file))
      : rm(zeroMapOf(file), { force: true }));
    await syncDirectory(folder);
  } catch (error) {
    // The staged file's name means nothing to the user.
    const failure = fileError(`write ${file}`, error);
    throw new TrustwireError(
      failure.code,
      failure.message.replace(staged ?? file, () => file),
      { cause: error },
    );
  } finally {
    await cleanups.run();
  }
}
