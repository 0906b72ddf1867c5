import { TrustwireError } from '../common/error.js';

export interface Geometry {
  readonly blockSize: number;
  readonly blockCount: number;
}

export const DEFAULT_BLOCK_SIZE = 512;

/** Long work goes in slices of this size, so that memory stays small and other callers get their turn. */
export const SLICE_BYTES = 1024 * 1024;

export function blocksPerSlice(blockSize: number): number {
  return Math.max(1, Math.floor(SLICE_BYTES / blockSize));
}

/** Cuts `total` into pieces of at most `most`, as start and length. */
export function* slices(total: number, most: number): Generator<[number, number]> {
  for (let start = 0; start < total; start += most) yield [start, Math.min(most, total - start)];
}

export function checkRun({ blockCount }: Geometry, lba: number, count: number): void {
  if (Number.isInteger(lba) && Number.isInteger(count) && lba >= 0 && count >= 0 && lba + count <= blockCount)
    return;
  const run = count === 1 ? `LBA ${lba} lies` : `A run of ${count} blocks from LBA ${lba} lies`;
  throw new TrustwireError(
    'INVALID_ARGUMENT',
    `${run} outside the partition, whose last LBA is ${blockCount - 1}.`,
  );
}

/** How many blocks `bytes` holds, which must be a whole number. */
export function countBlocks({ blockSize }: Geometry, bytes: Uint8Array): number {
  if (bytes.length % blockSize === 0) return bytes.length / blockSize;
  throw new TrustwireError(
    'INVALID_ARGUMENT',
    `${bytes.length} bytes are not whole blocks of ${blockSize} bytes.`,
  );
}

export function isFilledWith(value: number, bytes: Buffer, start = 0, end = bytes.length): boolean {
  // Bytes that equal themselves moved along by one are all the same, and memcmp finds that fastest.
  return (
    bytes[start] === value &&
    bytes[end - 1] === value &&
    bytes.compare(bytes, start, end - 1, start + 1, end) === 0
  );
}
