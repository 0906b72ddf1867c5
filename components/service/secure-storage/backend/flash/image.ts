import { recycle } from '../../../../../protocols/runtime/spare-buffers.js';
import { asBuffer } from '../../../../common/bytes.js';
import { TrustwireError } from '../../../../common/error.js';
import { isFilledWith, slices } from '../../../../media/blocks.js';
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

const CHUNK_BYTES = 256 * 1024;

/** The pages of a partition, as read at start. */
export class FlashImage {
  readonly pageCount: number;
  /** By position, newest first. */
  readonly frames: ReadonlyMap<number, FoundFrame>;
  readonly #chunks: Buffer[];
  readonly #erased?: Buffer;
  readonly #pageBytes: number;
  readonly #headers = new Map<number, PageHeader>();

  static async read(partition: Partition, byteLimit: number, pageBytes: number): Promise<FlashImage> {
    const pageBlocks = pageBytes / partition.blockSize;
    const pageCount = Math.floor(byteLimit / pageBytes);
    const chunks: Buffer[] = [];
    let erased: Buffer | undefined;
    for (const [page, count] of slices(pageCount, Math.ceil(CHUNK_BYTES / pageBytes))) {
      const chunk = asBuffer(await partition.read(page * pageBlocks, count * pageBlocks));
      // One erased chunk stands for all, so the unused part of a partition takes no memory.
      const kept = isFilledWith(ERASED, chunk) ? (erased ??= chunk) : chunk;
      if (kept !== chunk) recycle(chunk);
      chunks.push(kept);
    }
    return new FlashImage(chunks, erased, pageBytes, pageCount);
  }

  private constructor(chunks: Buffer[], erased: Buffer | undefined, pageBytes: number, pageCount: number) {
    this.#erased = erased;
    this.#chunks = chunks;
    this.#pageBytes = pageBytes;
    this.pageCount = pageCount;
    const frames = new Map<number, FoundFrame>();
    for (const page of this.#pagesInUse()) {
      const header = readPageHeader(this.#pages(page, 1));
      if (!header) continue;
      this.#headers.set(page, header);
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

  isErased(firstPage: number, count: number): boolean {
    return count === 0 || isFilledWith(ERASED, this.#pages(firstPage, count));
  }

  /** Zeros count too: tools that make disk images leave them, and they hold nothing to lose. */
  isBlankFrom(firstPage: number): boolean {
    if (hasStrayPage(this.#pages(0, firstPage), this.#pageBytes)) return false;
    return this.#pagesInUse().every(
      (page) => page < firstPage || this.isErased(page, 1) || isFilledWith(0, this.#pages(page, 1)),
    );
  }

  readFrame(found: FoundFrame, segment: number): ReadFrame {
    const { position, pageCount, firstPage } = found;
    const { payload, badPages } = joinPages(this.#pages(firstPage, pageCount), this.#pageBytes, (index) => {
      const header = this.#headers.get(firstPage + index);
      return header?.position === position && header.index === index;
    });
    const frame = decodeFrame(payload, position, segment);
    return { ...found, frame, whole: frame?.whole ?? false, badPages: badPages.length };
  }

  /** The pages of every chunk that is not wholly erased. */
  #pagesInUse(): number[] {
    const chunkPages = this.#chunks[0].length / this.#pageBytes;
    return this.#chunks.flatMap((chunk, index) => {
      const length = chunk === this.#erased ? 0 : chunk.length / this.#pageBytes;
      return Array.from({ length }, (_, page) => index * chunkPages + page);
    });
  }

  #pages(firstPage: number, count: number): Buffer {
    const chunkBytes = this.#chunks[0].length;
    const start = firstPage * this.#pageBytes;
    const at = start % chunkBytes;
    const here = this.#chunks[(start - at) / chunkBytes].subarray(at, at + count * this.#pageBytes);
    const taken = here.length / this.#pageBytes;
    return taken === count ? here : Buffer.concat([here, this.#pages(firstPage + taken, count - taken)]);
  }
}
