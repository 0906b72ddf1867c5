import { codeOf, messageOf, TrustwireError } from '../../../../common/error.js';
import { ERASED } from '../../block-store.js';
import type { BlockDevice } from '../device-store.js';
import { FvbAttribute, type FvbDriver } from './fvb-driver.js';

async function reported<T>(action: string, lba: number, call: () => Promise<T>): Promise<T> {
  return call().catch((error: unknown) => {
    if ((error as Error | undefined)?.name === 'TrustwireError') throw error;
    const cause = (codeOf(error) ?? messageOf(error)).replace(/\.$/, '');
    throw new TrustwireError(
      'STORAGE_FAILURE',
      `The FVB driver failed to ${action} at LBA ${lba}: ${cause}.`,
      { cause: error },
    );
  });
}

/** The first run of equal blocks of a firmware volume, as a device on which any block can be overwritten. */
export async function openFvbDevice(driver: FvbDriver): Promise<BlockDevice> {
  const attributes = await driver.getAttributes();
  const { blockSize, numberOfBlocks } = await driver.getBlockSize(0);
  const has = (attribute: number): boolean => (attributes & attribute) !== 0;
  if (!has(FvbAttribute.readStatus))
    throw new TrustwireError(
      'NOT_PERMITTED',
      'The firmware volume cannot be read; enable reads in its driver.',
    );
  const erasesToOnes = has(FvbAttribute.erasePolarity);

  async function readBlock(lba: number): Promise<Uint8Array> {
    const block = await driver.read(lba, 0, blockSize);
    if (block.length !== blockSize) throw new Error(`it gave ${block.length} of ${blockSize} bytes`);
    return block;
  }
  /** Erases only where a bit must move back, so that appending to a block never puts its old bytes at risk. */
  async function writeBlock(lba: number, block: Uint8Array): Promise<void> {
    if (has(FvbAttribute.stickyWrite)) {
      const stored = await readBlock(lba);
      const movesBack = stored.some((old, index) =>
        erasesToOnes ? block[index] & ~old : old & ~block[index],
      );
      if (movesBack) await driver.eraseBlocks(lba, 1);
    }
    await driver.write(lba, 0, block);
  }

  return {
    blockSize,
    blockCount: numberOfBlocks,
    readOnly: !has(FvbAttribute.writeStatus),
    volatile: driver.volatile,
    read: (lba, count) =>
      reported('read', lba, async () => {
        const blocks = Buffer.allocUnsafeSlow(count * blockSize);
        for (let index = 0; index < count; index++)
          blocks.set(await readBlock(lba + index), index * blockSize);
        return blocks;
      }),
    write: (lba, blocks) =>
      reported('write', lba, async () => {
        for (let at = 0; at < blocks.length; at += blockSize)
          await writeBlock(lba + at / blockSize, blocks.subarray(at, at + blockSize));
      }),
    erase: (lba, count) =>
      reported('erase', lba, async () => {
        if (erasesToOnes) return driver.eraseBlocks(lba, count);
        for (let index = 0; index < count; index++)
          await driver.write(lba + index, 0, Buffer.alloc(blockSize, ERASED));
      }),
    flush: () => undefined,
  };
}
