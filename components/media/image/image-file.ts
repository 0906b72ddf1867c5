import fs from 'node:fs';
import { type FileHandle, open, rm } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import { takeBuffer } from '../../../protocols/runtime/spare-buffers.js';
import { writeFileAtomic } from '../../common/atomic-file.js';
import type { Awaitable } from '../../common/awaitable.js';
import { asBuffer } from '../../common/bytes.js';
import { fileError, TrustwireError } from '../../common/error.js';
import { ERASED } from '../../service/block-storage/block-store.js';
import { blocksPerSlice, type Geometry, isFilledWith, SLICE_BYTES, slices } from '../blocks.js';
import { existingGeometry, fileSource } from './image-geometry.js';
import { SharedSync } from './shared-sync.js';
import { ZeroMap, zeroMapOf } from './zero-map.js';

/** Up to this size, new images and erased runs are filled with 0xFF. Beyond it, holes stay holes. */
const MAX_FILLED_BYTES = 256 * 1024 * 1024;

export interface ImageOptions extends Partial<Geometry> {
  readonly readOnly?: boolean;
  readonly onWarning?: (message: string) => void;
}

/** Creates an erased image, whole or not at all. */
export async function createImage(file: string, geometry: Geometry): Promise<void> {
  const size = geometry.blockSize * geometry.blockCount;
  const fill = async (handle: FileHandle): Promise<void> => {
    if (size > MAX_FILLED_BYTES) {
      await handle.truncate(size);
      return ZeroMap.create(zeroMapOf(file), handle, geometry);
    }
    await rm(zeroMapOf(file), { force: true });
    const erased = Buffer.alloc(Math.min(size, SLICE_BYTES), ERASED);
    for (const [, length] of slices(size, SLICE_BYTES)) await handle.writeFile(erased.subarray(0, length));
  };
  await writeFileAtomic(file, fill, { mode: 0o600, exclusive: true });
}

/**
 * A raw disk image as a block device. Reads and writes meet only the page cache, where a synchronous call
 * costs far less than a trip through the thread pool; long runs yield between slices, and syncs never block.
 */
export class ImageFile {
  readonly blockSize: number;
  readonly blockCount: number;
  readonly #sync = new SharedSync(() => this.handle.datasync());

  private constructor(
    private readonly file: string,
    private readonly handle: FileHandle,
    private readonly zeros: ZeroMap | undefined,
    geometry: Geometry,
    readonly readOnly: boolean,
  ) {
    this.blockSize = geometry.blockSize;
    this.blockCount = geometry.blockCount;
    // What a killed process wrote may still be only in the page cache.
    if (!readOnly) this.#sync.changed();
  }

  static async open(
    file: string,
    { readOnly = false, onWarning, ...wanted }: ImageOptions = {},
  ): Promise<ImageFile> {
    let handle: FileHandle | undefined;
    try {
      handle = await open(
        file,
        (readOnly ? fs.constants.O_RDONLY : fs.constants.O_RDWR) | fs.constants.O_NONBLOCK,
      );
      const geometry = await existingGeometry(file, await fileSource(handle, file), wanted);
      const onStale = (): void =>
        onWarning?.(
          `Another program changed ${file}, so it is read as it is from now on, with its holes as zeros.`,
        );
      const zeros = await ZeroMap.open(zeroMapOf(file), handle, geometry, { readOnly, onStale });
      return new ImageFile(file, handle, zeros, geometry, readOnly);
    } catch (error) {
      await handle?.close();
      throw fileError(`open ${file}`, error);
    }
  }

  read(lba: number, count: number): Awaitable<Buffer> {
    const blocks = takeBuffer(count * this.blockSize);
    const reading = this.#inSlices('read', lba, count, (first, start, end) =>
      this.#readInto(first, blocks.subarray(start, end)),
    );
    return reading ? reading.then(() => blocks) : blocks;
  }

  write(lba: number, blocks: Uint8Array): Awaitable<void> {
    return this.#inSlices('write', lba, blocks.length / this.blockSize, (first, start, end) =>
      this.#writeFrom(first, asBuffer(blocks).subarray(start, end)),
    );
  }

  erase(lba: number, count: number): Awaitable<void> {
    const slice = Buffer.allocUnsafe(Math.min(count, blocksPerSlice(this.blockSize)) * this.blockSize);
    const keepsHoles = count * this.blockSize > MAX_FILLED_BYTES;
    return this.#inSlices('erase', lba, count, (first, start, end) => {
      const blocks = slice.subarray(0, end - start);
      if (keepsHoles) this.#readInto(first, blocks);
      if (!keepsHoles || !isFilledWith(ERASED, blocks)) this.#writeFrom(first, blocks.fill(ERASED));
    });
  }

  async flush(): Promise<void> {
    try {
      await Promise.all([this.#sync.flush(), this.zeros?.flush()]);
    } catch (error) {
      throw fileError(`flush ${this.file}, so recent writes may be lost`, error);
    }
  }

  async close(): Promise<void> {
    try {
      await this.flush();
      if (!this.readOnly) await this.zeros?.seal();
    } finally {
      await Promise.all([this.zeros?.close(), this.handle.close()]);
    }
  }

  /** `start` and `end` are offsets in the run. A run of one slice is done at once. */
  #inSlices(
    action: string,
    lba: number,
    count: number,
    work: (lba: number, start: number, end: number) => void,
  ): Promise<void> | undefined {
    const attempt = (skipped: number, taken: number): undefined => {
      try {
        work(lba + skipped, skipped * this.blockSize, (skipped + taken) * this.blockSize);
      } catch (error) {
        throw fileError(`${action} ${this.file} at LBA ${lba + skipped}`, error);
      }
    };
    const most = blocksPerSlice(this.blockSize);
    if (count <= most) return attempt(0, count);
    return (async () => {
      for (const [skipped, taken] of slices(count, most)) await setImmediate(attempt(skipped, taken));
    })();
  }

  #readInto(lba: number, blocks: Buffer): void {
    const position = lba * this.blockSize;
    for (let done = 0; done < blocks.length;) {
      const read = fs.readSync(this.handle.fd, blocks, done, blocks.length - done, position + done);
      if (read === 0) {
        const message = `The image ${this.file} was truncated while in use, before offset ${position + done}; restore it.`;
        throw new TrustwireError('STORAGE_FAILURE', message);
      }
      done += read;
    }
    this.zeros?.fillHoles(lba, blocks, ERASED);
  }

  #writeFrom(lba: number, blocks: Buffer): void {
    this.zeros?.noteZeros(lba, blocks);
    this.#sync.changed();
    for (let done = 0; done < blocks.length;) {
      done += fs.writeSync(this.handle.fd, blocks, done, blocks.length - done, lba * this.blockSize + done);
    }
  }
}
