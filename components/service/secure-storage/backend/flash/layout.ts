import { TrustwireError } from '../../../../common/error.js';
import type { Geometry } from '../../../../media/blocks.js';
import { ECHO_BYTES, ENTRY_BYTES, type FlashGeometry, FRAME_HEADER_BYTES } from './frame.js';
import { PAGE_HEADER_BYTES } from './pages.js';

export interface FlashOptions {
  /** In bytes; by default one block. */
  readonly programUnit?: number;
  /** In bytes; by default one program unit. */
  readonly eraseSize?: number;
}

const MIN_PAGE_BYTES = 256;
const MIN_SEGMENT_PAGES = 4;
const MAX_SEGMENT_BYTES = 256 * 1024;
const MAX_SEGMENT_PAGES = 0xffff;
/** The whole log is read at start, and its live records stay in memory. */
const MAX_LOG_BYTES = 256 * 1024 * 1024;
/** Segments that packing can lose at the ends of a run of frames; see docs/storage-formats.md. */
const PACKING_LOSS = 3;

const roundUp = (value: number, unit: number): number => Math.ceil(value / unit) * unit;

/** The sizes that follow from a geometry. Space is counted by charge, which does not depend on placement. */
export class Layout implements FlashGeometry {
  readonly pageBytes: number;
  readonly segmentPages: number;
  readonly segmentCount: number;
  /** The most that the body of one frame holds. */
  readonly frameBytes: number;
  /** A longer value is cut into parts of this length, which garbage collection can move one by one. */
  readonly partBytes: number;
  /** Segments that only garbage collection may take. */
  readonly reserve: number;
  /** The charge that fits at all, the old and new versions of a record counted together. */
  readonly limit: number;
  /** The charge that records may grow to. The rest is for removing and replacing on a full store. */
  readonly capacity: number;

  constructor({ pageBytes, segmentPages, segmentCount }: FlashGeometry) {
    this.pageBytes = pageBytes;
    this.segmentPages = segmentPages;
    this.segmentCount = segmentCount;
    this.frameBytes = this.roomIn(segmentPages);
    this.partBytes = Math.min(4096, Math.max(128, Math.floor(this.frameBytes / 30)));
    const largestEntry = ENTRY_BYTES + ECHO_BYTES + this.partBytes;
    const packed = this.frameBytes - largestEntry;
    this.reserve = PACKING_LOSS + Math.ceil((segmentCount * largestEntry) / packed);
    this.limit = (segmentCount - this.reserve - PACKING_LOSS) * packed;
    this.capacity = this.limit - Math.ceil(segmentCount / 32) * packed;
  }

  /** The body that fits a frame of this many pages, one of which is parity. */
  roomIn(pages: number): number {
    return (pages - 1) * (this.pageBytes - PAGE_HEADER_BYTES) - FRAME_HEADER_BYTES;
  }

  /** The pages of a frame with this much body. */
  pagesFor(bodyBytes: number): number {
    return Math.ceil((FRAME_HEADER_BYTES + bodyBytes) / (this.pageBytes - PAGE_HEADER_BYTES)) + 1;
  }

  segmentOf(position: number): number {
    return Math.floor(position / this.segmentPages);
  }

  /** `position` itself where a segment starts there, or else the start of the next segment. */
  boundaryFrom(position: number): number {
    return roundUp(position, this.segmentPages);
  }

  /** Positions count pages from the first ever written, and wrap around the partition. */
  pageAt(position: number): number {
    return position % (this.segmentPages * this.segmentCount);
  }
}

/** How much of a partition a log may use. */
export function logBytes({ blockSize, blockCount }: Geometry): number {
  return blockSize * Math.min(blockCount, Math.floor(MAX_LOG_BYTES / blockSize));
}

/** The layout for a new store on a partition. */
export function planLayout(partition: Geometry, options: FlashOptions): Layout {
  const { blockSize, blockCount } = partition;
  const { programUnit = blockSize } = options;
  const { eraseSize = roundUp(programUnit, blockSize) } = options;
  const unit = Math.max(programUnit, blockSize);
  if (
    unit % programUnit !== 0 ||
    unit % blockSize !== 0 ||
    (eraseSize % unit !== 0 && unit % eraseSize !== 0)
  ) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `A program unit of ${programUnit} bytes and an erase size of ${eraseSize} do not fit blocks of ${blockSize}; each must be a multiple of the smaller ones.`,
    );
  }
  const pageBytes = roundUp(MIN_PAGE_BYTES, unit);
  const pages = Math.floor(logBytes(partition) / pageBytes);
  const wanted = Math.min(pages / (pages < 2048 ? 32 : 64), MAX_SEGMENT_BYTES / pageBytes);
  let segmentPages = Math.max(MIN_SEGMENT_PAGES, 2 ** Math.floor(Math.log2(wanted)));
  while ((segmentPages * pageBytes) % eraseSize !== 0 && segmentPages <= MAX_SEGMENT_PAGES) segmentPages++;
  if (segmentPages > MAX_SEGMENT_PAGES) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `An erase size of ${eraseSize} bytes is too large for a flash store.`,
    );
  }

  const layoutOf = (segmentCount: number): Layout => new Layout({ pageBytes, segmentPages, segmentCount });
  const isUsable = ({ capacity, frameBytes }: Layout): boolean => capacity >= frameBytes;
  const layout = layoutOf(Math.floor(pages / segmentPages));
  if (isUsable(layout)) return layout;
  let needed = layout.segmentCount;
  while (!isUsable(layoutOf(needed))) needed++;
  throw new TrustwireError(
    'INSUFFICIENT_STORAGE',
    `A partition of ${blockCount} blocks is too small for a flash store; give it at least ${(needed * segmentPages * pageBytes) / blockSize}.`,
  );
}
