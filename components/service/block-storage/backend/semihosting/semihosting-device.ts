import {
  OpenMode,
  type SemihostingClient,
} from '../../../../../protocols/service/semihosting/generated/index.js';
import { codeOf, TrustwireError } from '../../../../common/error.js';
import { KeyedQueue } from '../../../../common/keyed-queue.js';
import { type Geometry, SLICE_BYTES, slices } from '../../../../media/blocks.js';
import { existingGeometry, newGeometry } from '../../../../media/image/image-geometry.js';
import { ERASED } from '../../block-store.js';
import { RemoteHandle } from '../../client/remote-handle.js';
import type { BlockDevice } from '../device-store.js';

/** The file gets its name only once it is whole, so that a crash leaves no short image. */
async function createErased(
  host: SemihostingClient,
  name: string,
  { blockSize, blockCount }: Geometry,
): Promise<void> {
  const partial = `${name}.partial`;
  const { handle } = await host.open({ name: partial, mode: OpenMode.OPEN_MODE_CREATE });
  try {
    for (const [, length] of slices(blockSize * blockCount, SLICE_BYTES))
      await host.write({ handle, data: Buffer.alloc(length, ERASED) });
  } finally {
    await host.close({ handle });
  }
  await host.rename({ oldName: partial, newName: name });
}

/** One file of a semihosting host as a block device. A missing file is created, erased. */
export async function openSemihostingDevice(
  host: SemihostingClient,
  name: string,
  wanted: Partial<Geometry>,
): Promise<BlockDevice & { close(): Promise<void> }> {
  const open = async (): Promise<number> =>
    (await host.open({ name, mode: OpenMode.OPEN_MODE_UPDATE })).handle;
  const first = await open().catch(async (error: unknown) => {
    if (codeOf(error) !== 'DOES_NOT_EXIST') throw error;
    await createErased(host, name, newGeometry(name, wanted));
    return open();
  });
  const file = new RemoteHandle(first, open, name);
  const close = (): Promise<void> => file.close((handle) => host.close({ handle }));

  // The file has one position, so nothing may come between a seek and the call that it is for.
  const queue = new KeyedQueue<string>();
  const at =
    <T>(position: number, call: (handle: number) => Promise<T>) =>
    async (handle: number): Promise<T> =>
      queue.run(name, () => host.seek({ handle, position: BigInt(position) }).then(() => call(handle)));

  async function read(position: number, total: number): Promise<Buffer> {
    const bytes = Buffer.allocUnsafeSlow(total);
    for (const [start, length] of slices(total, SLICE_BYTES)) {
      const { data } = await file.use(at(position + start, (handle) => host.read({ handle, length })));
      if (data.length !== length) {
        throw new TrustwireError(
          'STORAGE_FAILURE',
          `The image ${name} was truncated while in use, before offset ${position + start + length}; restore it.`,
        );
      }
      bytes.set(data, start);
    }
    return bytes;
  }
  async function write(
    position: number,
    total: number,
    slice: (start: number, length: number) => Uint8Array,
  ): Promise<void> {
    for (const [start, length] of slices(total, SLICE_BYTES)) {
      await file.change(at(position + start, (handle) => host.write({ handle, data: slice(start, length) })));
    }
  }

  try {
    const { length } = await host.length({ handle: first });
    const { blockSize, blockCount } = await existingGeometry(name, { size: Number(length), read }, wanted);
    return {
      blockSize,
      blockCount,
      read: (lba, count) => read(lba * blockSize, count * blockSize),
      write: (lba, blocks) =>
        write(lba * blockSize, blocks.length, (start, size) => blocks.subarray(start, start + size)),
      erase: (lba, count) =>
        write(lba * blockSize, count * blockSize, (_start, size) => Buffer.alloc(size, ERASED)),
      flush: () => file.flush((handle) => host.flush({ handle })),
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
