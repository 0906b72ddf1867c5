import { setImmediate } from 'node:timers/promises';
import { recycle } from '../../../../../protocols/runtime/spare-buffers.js';
import { asBuffer } from '../../../../common/bytes.js';
import { TrustwireError } from '../../../../common/error.js';
import { canonicalUuid } from '../../../../common/uuid.js';
import { blocksPerSlice, type Geometry, isFilledWith, slices } from '../../../../media/blocks.js';
import { RangeLock } from '../../../../media/range-lock.js';
import {
  type BlockStore,
  ERASED,
  infoOf,
  innerStem,
  listPartitions,
  type Partition,
  type PartitionInfo,
  stemBelow,
} from '../../block-store.js';
import { type BlockDevice, inOrder } from '../device-store.js';
import { openPartition, unknownPartition } from '../open-partition.js';
import { AES_BLOCK_BYTES, type BlockCipher } from './block-cipher.js';

export function checkBlockSize({ blockSize }: Geometry): void {
  if (blockSize % AES_BLOCK_BYTES === 0) return;
  throw new TrustwireError(
    'NOT_SUPPORTED',
    `Blocks of ${blockSize} bytes cannot be encrypted; make block-size a multiple of 16.`,
  );
}

/**
 * No ciphertext is all 0xFF or all zeros, so such a block was erased, or lies in the blank space of an image
 * that another program made. Both read as erased.
 */
export function decryptStored(
  cipher: BlockCipher,
  lba: number,
  blockSize: number,
  blocks: Uint8Array,
): Buffer {
  const stored = asBuffer(blocks);
  const isBlank = (start: number, end: number): boolean =>
    (stored[start] === ERASED || stored[start] === 0) && isFilledWith(stored[start], stored, start, end);
  if (isBlank(0, stored.length)) return stored.fill(ERASED);
  const plaintext = cipher.decrypt(lba, blockSize, stored);
  for (let start = 0; start < stored.length; start += blockSize) {
    if (isBlank(start, start + blockSize)) plaintext.fill(ERASED, start, start + blockSize);
  }
  return plaintext;
}

/** Long runs go a slice at a time, and let other callers in between. */
function encrypting(below: Partition, cipher: BlockCipher): BlockDevice {
  const { blockSize, blockCount } = below;
  const most = blocksPerSlice(blockSize);
  async function read(lba: number, count: number): Promise<Buffer> {
    const stored = await below.read(lba, count);
    const plaintext = decryptStored(cipher, lba, blockSize, stored);
    if (plaintext.buffer !== stored.buffer) recycle(stored);
    return plaintext;
  }
  async function write(lba: number, blocks: Uint8Array): Promise<void> {
    const ciphertext = cipher.encrypt(lba, blockSize, blocks);
    await below.write(lba, ciphertext);
    recycle(ciphertext);
  }
  async function readLong(lba: number, count: number): Promise<Buffer> {
    const blocks = Buffer.allocUnsafeSlow(count * blockSize);
    for (const [start, length] of slices(count, most)) {
      blocks.set(await read(lba + start, length), start * blockSize);
      await setImmediate();
    }
    return blocks;
  }
  async function writeLong(lba: number, blocks: Uint8Array): Promise<void> {
    for (const [start, length] of slices(blocks.length, most * blockSize)) {
      await write(lba + start / blockSize, blocks.subarray(start, start + length));
      await setImmediate();
    }
  }
  return {
    blockSize,
    blockCount,
    read: (lba, count) => (count <= most ? read(lba, count) : readLong(lba, count)),
    write: (lba, blocks) => (blocks.length <= most * blockSize ? write(lba, blocks) : writeLong(lba, blocks)),
    erase: (lba, count) => below.erase(lba, count),
    flush: () => below.flush(),
  };
}

/** Encrypts each partition of `backend`, or only `partition`, which then also stands as the whole store. */
export class EncryptedStore implements BlockStore {
  readonly sideFileStem: string | undefined;
  readonly #locks = new Map<string, RangeLock>();

  constructor(
    private readonly backend: BlockStore,
    private readonly cipher: BlockCipher,
    private readonly partition?: string,
  ) {
    this.sideFileStem = innerStem(stemBelow(backend, partition));
  }

  async info(guid?: string): Promise<PartitionInfo> {
    return this.backend.info(this.#select(guid));
  }

  async list(client: string): Promise<PartitionInfo[]> {
    const partitions = await listPartitions(this.backend, client);
    return partitions.filter(({ guid }) => this.partition === undefined || guid === this.partition);
  }

  async open(client: string, guid?: string): Promise<Partition> {
    checkBlockSize(await this.info(guid));
    const below = await this.backend.open(client, this.#select(guid));
    const lock = this.#locks.get(below.guid) ?? new RangeLock();
    this.#locks.set(below.guid, lock);
    return openPartition(infoOf(below), inOrder(encrypting(below, this.cipher), lock), async () => {
      await lock.idle();
      await below.close();
    });
  }

  #select(guid: string | undefined): string | undefined {
    if (this.partition && guid !== undefined && canonicalUuid(guid) !== this.partition)
      throw unknownPartition(guid);
    return guid ?? this.partition;
  }
}
