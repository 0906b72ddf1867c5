import type { FileHandle } from 'node:fs/promises';
import { TrustwireError } from '../../common/error.js';
import { DEFAULT_BLOCK_SIZE, type Geometry } from '../blocks.js';
import { type ByteSource, findSectorSize } from '../gpt/gpt-format.js';

export async function fileSource(handle: FileHandle, file: string): Promise<ByteSource> {
  const stats = await handle.stat();
  if (!stats.isFile())
    throw new TrustwireError('INVALID_ARGUMENT', `${file} is not a regular file; name a disk image.`);
  return {
    size: stats.size,
    read: async (offset, length) => (await handle.read(Buffer.alloc(length), 0, length, offset)).buffer,
  };
}

/** The geometry of an image that does not exist yet. */
export function newGeometry(
  file: string,
  { blockSize = DEFAULT_BLOCK_SIZE, blockCount }: Partial<Geometry>,
): Geometry {
  if (blockCount === undefined) {
    throw new TrustwireError(
      'DOES_NOT_EXIST',
      `${file} does not exist; correct the path, or set num-blocks to have it created.`,
    );
  }
  if (!Number.isSafeInteger(blockSize * blockCount)) {
    throw new TrustwireError('INVALID_ARGUMENT', `${file} would pass the limit of 8 PiB; lower num-blocks.`);
  }
  return { blockSize, blockCount };
}

/** Fills in from an existing image what `wanted` leaves open, and refuses an image of another size. */
export async function existingGeometry(
  file: string,
  image: ByteSource,
  wanted: Partial<Geometry>,
): Promise<Geometry> {
  const { size } = image;
  const detected =
    wanted.blockSize ?? (wanted.blockCount === undefined ? await findSectorSize(image) : undefined);
  const blockSize = detected ?? DEFAULT_BLOCK_SIZE;
  const blockCount = wanted.blockCount ?? size / blockSize;
  function refuse(problem: string): never {
    throw new TrustwireError('DATA_INVALID', `The image ${file} ${problem}.`);
  }
  if (size === 0) refuse('is empty; restore it, or delete it and set num-blocks to have a new one created');
  if (size % blockSize !== 0) {
    const place = `at offset ${size}, inside block ${Math.floor(size / blockSize)} of ${blockSize} bytes`;
    refuse(`ends ${place}; restore it if it is truncated, or correct block-size`);
  }
  if (size !== blockSize * blockCount) {
    const sizes = `${size / blockSize} blocks of ${blockSize} bytes, but num-blocks is ${blockCount}`;
    refuse(
      `ends at offset ${size}, after ${sizes}; an image is never resized, so correct or remove num-blocks, or restore the image`,
    );
  }
  return { blockSize, blockCount };
}
