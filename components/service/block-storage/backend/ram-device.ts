import { takeBuffer } from '../../../../protocols/runtime/spare-buffers.js';
import { blocksPerSlice, type Geometry } from '../../../media/blocks.js';
import { ERASED } from '../block-store.js';
import { type BlockDevice, DeviceStore } from './device-store.js';

/** Memory is taken a page at a time as blocks are written, so that size alone costs nothing. */
export class RamDevice implements BlockDevice {
  readonly blockSize: number;
  readonly blockCount: number;
  readonly volatile = true;
  readonly #pageBlocks: number;
  readonly #pages = new Map<number, Buffer>();

  constructor({ blockSize, blockCount }: Geometry) {
    this.blockSize = blockSize;
    this.blockCount = blockCount;
    this.#pageBlocks = Math.ceil(blocksPerSlice(blockSize) / 16);
  }

  read(lba: number, count: number): Uint8Array {
    const blocks = takeBuffer(count * this.blockSize);
    this.#eachPage(lba, count, (index, start, end, at) => {
      const page = this.#pages.get(index);
      if (page) page.copy(blocks, at, start, end);
      else blocks.fill(ERASED, at, at + end - start);
    });
    return blocks;
  }

  write(lba: number, blocks: Uint8Array): void {
    this.#eachPage(lba, blocks.length / this.blockSize, (index, start, end, at) => {
      let page = this.#pages.get(index);
      if (!page) this.#pages.set(index, (page = Buffer.alloc(this.#pageBlocks * this.blockSize, ERASED)));
      page.set(blocks.subarray(at, at + end - start), start);
    });
  }

  erase(lba: number, count: number): void {
    const [first, last] = [lba, lba + count - 1].map((block) => Math.floor(block / this.#pageBlocks));
    // A huge run has more pages than exist.
    const indexes =
      last - first > this.#pages.size
        ? [...this.#pages.keys()].filter((index) => index >= first && index <= last)
        : Array.from({ length: last - first + 1 }, (_, step) => first + step);
    for (const index of indexes) {
      const start = Math.max(0, lba - index * this.#pageBlocks);
      const end = Math.min(this.#pageBlocks, lba + count - index * this.#pageBlocks);
      if (end - start === this.#pageBlocks) this.#pages.delete(index);
      else this.#pages.get(index)?.fill(ERASED, start * this.blockSize, end * this.blockSize);
    }
  }

  flush(): void {}

  /** `start` and `end` are offsets in the page, and `at` is the offset in the run. */
  #eachPage(
    lba: number,
    count: number,
    visit: (index: number, start: number, end: number, at: number) => void,
  ): void {
    for (let done = 0; done < count;) {
      const skipped = (lba + done) % this.#pageBlocks;
      const taken = Math.min(count - done, this.#pageBlocks - skipped);
      const index = (lba + done - skipped) / this.#pageBlocks;
      visit(index, skipped * this.blockSize, (skipped + taken) * this.blockSize, done * this.blockSize);
      done += taken;
    }
  }
}

export class RamBlockStore extends DeviceStore {
  constructor(options: Geometry & { readonly guid?: string }) {
    super(new RamDevice(options), options.guid);
  }
}
