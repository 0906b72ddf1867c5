import { TrustwireError } from '../../../../common/error.js';
import { blocksPerSlice, isFilledWith, slices } from '../../../../media/blocks.js';
import { ERASED, type Partition } from '../../../block-storage/block-store.js';
import { decodeFrame, type Frame } from './frame.js';
import {
  type Extent,
  FLASH_FORMAT_VERSION,
  hasStrayPage,
  joinPages,
  type PageHeader,
  readPageHeader,
} from './pages.js';

/** A frame of which at least one page is intact. */
export interface FoundFrame extends Extent {
  /** The number, in the partition, of its first page. */
  readonly firstPage: number;
}

export interface ReadFrame extends FoundFrame {
  /** Absent where not even the directory can be read. */
  readonly frame?: Frame;
  /** Whether every entry can be read. */
  readonly whole: boolean;
  readonly badPages: number;
}

/** The pages of a partition, as read at start. */
export class FlashImage {
  readonly #bytes: Buffer;
  readonly #pageBytes: number;
  readonly #headers: (PageHeader | undefined)[] = [];
  /** By position, newest first. */
  readonly frames: ReadonlyMap<number, FoundFrame>;

  static async read(partition: Partition, byteLimit: number, pageBytes: number): Promise<FlashImage> {
    const { blockSize } = partition;
    const bytes = Buffer.allocUnsafeSlow(byteLimit);
    for (const [lba, count] of slices(byteLimit / blockSize, blocksPerSlice(blockSize))) {
      bytes.set(await partition.read(lba, count), lba * blockSize);
    }
    return new FlashImage(bytes, pageBytes);
  }

  private constructor(bytes: Buffer, pageBytes: number) {
    this.#bytes = bytes;
    this.#pageBytes = pageBytes;
    const frames = new Map<number, FoundFrame>();
    for (let page = 0; page < this.pageCount; page++) {
      const header = bytes[page * pageBytes] === ERASED ? undefined : readPageHeader(this.#pages(page, 1));
      this.#headers.push(header);
      if (!header) continue;
      const { version, position, pageCount, index } = header;
      if (version !== FLASH_FORMAT_VERSION) {
        throw new TrustwireError(
          'NOT_SUPPORTED',
          `The flash store has format version ${version}, which this release cannot read; upgrade Trustwire.`,
        );
      }
      const firstPage = page - index;
      if (pageCount < 2 || firstPage < 0 || firstPage + pageCount > this.pageCount) continue;
      frames.set(position, { position, pageCount, firstPage });
    }
    this.frames = new Map([...frames].sort(([a], [b]) => b - a));
  }

  get pageCount(): number {
    return Math.floor(this.#bytes.length / this.#pageBytes);
  }

  isErased(firstPage: number, count: number): boolean {
    return count === 0 || isFilledWith(ERASED, this.#pages(firstPage, count));
  }

  /** Zeros count too: tools that make disk images leave them, and they hold nothing to lose. */
  isBlankFrom(firstPage: number): boolean {
    if (hasStrayPage(this.#pages(0, firstPage), this.#pageBytes)) return false;
    for (let page = firstPage; page < this.pageCount; page++) {
      if (!this.isErased(page, 1) && !isFilledWith(0, this.#pages(page, 1))) return false;
    }
    return true;
  }

  readFrame(found: FoundFrame, segment: number): ReadFrame {
    const { position, pageCount, firstPage } = found;
    const { payload, badPages } = joinPages(this.#pages(firstPage, pageCount), this.#pageBytes, (index) => {
      const header = this.#headers[firstPage + index];
      return header?.position === position && header.index === index;
    });
    const frame = decodeFrame(payload, position, segment);
    return { ...found, frame, whole: frame?.whole ?? false, badPages: badPages.length };
  }

  #pages(firstPage: number, count: number): Buffer {
    return this.#bytes.subarray(firstPage * this.#pageBytes, (firstPage + count) * this.#pageBytes);
  }
}
