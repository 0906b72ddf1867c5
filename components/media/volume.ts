import { Readable, Writable } from 'node:stream';
import { TrustwireError } from '../common/error.js';
import { ERASED, type Partition } from '../service/block-storage/block-store.js';
import { blocksPerSlice, slices } from './blocks.js';
import { RangeLock } from './range-lock.js';

/** A partition addressed in bytes. Calls that overlap take effect in the order made. */
export class Volume {
  /** In bytes. */
  readonly size: number;
  readonly #lock: RangeLock;
  readonly partition: Partition;

  constructor(partition: Partition);
  /** @internal Volumes over one partition keep their order among each other when they share `lock`. */
  constructor(partition: Partition, lock: RangeLock);
  constructor(partition: Partition, lock = new RangeLock()) {
    this.partition = partition;
    this.size = partition.blockSize * partition.blockCount;
    this.#lock = lock;
  }

  async read(offset: number, length: number): Promise<Uint8Array> {
    const [lba, count] = this.#blocksUnder(offset, length);
    const blocks = await this.#lock.read(lba, count, () => this.partition.read(lba, count));
    const start = offset % this.partition.blockSize;
    return length === blocks.length ? blocks : blocks.subarray(start, start + length);
  }

  /** `bytes` must not change until the promise settles. */
  async write(offset: number, bytes: Uint8Array): Promise<void> {
    await this.#change(
      offset,
      bytes.length,
      (start, length) => bytes.subarray(start, start + length),
      (lba, start, length) => this.partition.write(lba, bytes.subarray(start, start + length)),
    );
  }

  /** Sets a range, by default all of the volume, to 0xFF. */
  async erase(offset = 0, length = this.size - offset): Promise<void> {
    await this.#change(
      offset,
      length,
      (_start, partLength) => Buffer.alloc(partLength, ERASED),
      (lba, _start, runLength) => this.partition.erase(lba, runLength / this.partition.blockSize),
    );
  }

  /** Makes every write and erase that was called before it durable. */
  async flush(): Promise<void> {
    await this.#lock.idle();
    await this.partition.flush();
  }

  /** Flushes, and closes the partition. */
  async close(): Promise<void> {
    await this.#lock.idle();
    await this.partition.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  createReadStream({
    offset = 0,
    length = this.size - offset,
  }: { offset?: number; length?: number } = {}): Readable {
    this.#blocksUnder(offset, length);
    return Readable.from(this.#pieces(offset, length), { objectMode: false });
  }

  /** The stream flushes before it finishes, and fails on the first chunk that passes the end of the volume. */
  createWriteStream({ offset = 0 }: { offset?: number } = {}): Writable {
    this.#blocksUnder(offset, 0);
    const { blockSize } = this.partition;
    // The bytes of an unfinished block wait here, so that each block is written once however chunks fall.
    let held: Uint8Array = Buffer.alloc(0);
    const put = async (chunks: Uint8Array[], isLast: boolean): Promise<void> => {
      const bytes = held.length === 0 && chunks.length === 1 ? chunks[0] : Buffer.concat([held, ...chunks]);
      this.#blocksUnder(offset, bytes.length);
      const ready = isLast ? bytes.length : Math.max(0, bytes.length - ((offset + bytes.length) % blockSize));
      await this.write(offset, bytes.subarray(0, ready));
      held = Buffer.from(bytes.subarray(ready));
      offset += ready;
      if (isLast) await this.flush();
    };
    return new Writable({
      highWaterMark: blocksPerSlice(blockSize) * blockSize,
      writev: (entries, done) =>
        void put(
          entries.map((entry) => entry.chunk as Buffer),
          false,
        ).then(() => done(), done),
      final: (done) => void put([], true).then(() => done(), done),
    });
  }

  async *#pieces(offset: number, length: number): AsyncGenerator<Uint8Array> {
    const { blockSize } = this.partition;
    for (const [start, size] of slices(length, blocksPerSlice(blockSize) * blockSize)) {
      yield this.read(offset + start, size);
    }
  }

  #blocksUnder(offset: number, length: number): [lba: number, count: number] {
    if (
      !Number.isInteger(offset) ||
      !Number.isInteger(length) ||
      offset < 0 ||
      length < 0 ||
      offset + length > this.size
    ) {
      const problem =
        offset > this.size
          ? `Offset ${offset} lies outside`
          : `${length} bytes at offset ${offset} do not fit`;
      throw new TrustwireError(
        'INVALID_ARGUMENT',
        `${problem} the partition, which holds ${this.size} bytes.`,
      );
    }
    const { blockSize } = this.partition;
    const lba = Math.floor(offset / blockSize);
    return [lba, length === 0 ? 0 : Math.ceil((offset + length) / blockSize) - lba];
  }

  /** Changes the end of a first block, then whole blocks, then the start of a last block. */
  #change(
    offset: number,
    length: number,
    part: (start: number, length: number) => Uint8Array,
    changeRun: (lba: number, start: number, length: number) => Promise<void>,
  ): Promise<void> | void {
    const [lba, count] = this.#blocksUnder(offset, length);
    if (count === 0) return;
    const { blockSize } = this.partition;
    const skipped = offset % blockSize;
    const head = skipped === 0 ? 0 : Math.min(length, blockSize - skipped);
    const tail = (length - head) % blockSize;
    const body = length - head - tail;
    if (body === length) return this.#lock.write(lba, count, () => changeRun(lba, 0, length));
    return this.#lock.write(lba, count, async () => {
      if (head > 0) await this.#patch(lba, skipped, part(0, head));
      if (body > 0) await changeRun(head > 0 ? lba + 1 : lba, head, body);
      if (tail > 0) await this.#patch(lba + count - 1, 0, part(head + body, tail));
    });
  }

  async #patch(lba: number, offset: number, bytes: Uint8Array): Promise<void> {
    if (this.partition.patch) return this.partition.patch(lba, offset, bytes);
    const block = await this.partition.read(lba, 1);
    block.set(bytes, offset);
    await this.partition.write(lba, block);
  }
}
