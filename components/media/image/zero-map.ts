// A hole in a sparse file reads as zeros, but a block that was never written must read as 0xFF. So a sparse
// image has a side file with one bit per block, set where zeros were really written. It only ever decides how a
// block of zeros reads: the image holds all data, and stays a plain raw image without it.
import fs from 'node:fs';
import { type FileHandle, open, rm } from 'node:fs/promises';
import { writeFileAtomic } from '../../common/atomic-file.js';
import { codeOf, TrustwireError } from '../../common/error.js';
import { type Geometry, isFilledWith } from '../blocks.js';
import { SharedSync } from './shared-sync.js';

const MAGIC = 'TWZEROES';
const VERSION = 1;
const FIELD = { version: 8, blockSize: 12, blockCount: 16, imageId: 24, ownId: 32, closedAt: 40 };
const HEADER_BYTES = 48;
const BITS_OFFSET = 4096;

export const zeroMapOf = (image: string): string => `${image}.zeros`;

/** Tells a file from a copy of it, and from a new file of the same name. */
function idOf({ ino, birthtimeNs }: fs.BigIntStats): bigint {
  return BigInt.asUintN(64, ino ^ birthtimeNs);
}

/** False where another program has changed or replaced the image, unless it copied both files together. */
function stillDescribes(header: Buffer, image: fs.BigIntStats, own: fs.BigIntStats): boolean {
  const field = (offset: number): bigint => header.readBigUInt64LE(offset);
  if (field(FIELD.blockCount) * BigInt(header.readUInt32LE(FIELD.blockSize)) !== image.size) return false;
  // While an image is in use, and so after a crash, its time says nothing.
  const closedAt = field(FIELD.closedAt);
  const isTouched = ({ mtimeNs }: fs.BigIntStats, leeway: number): boolean =>
    closedAt !== 0n && Math.abs(Number(mtimeNs - closedAt)) > leeway;
  const wasCopied = idOf(own) !== field(FIELD.ownId) || isTouched(own, 1e6);
  return wasCopied || (idOf(image) === field(FIELD.imageId) && !isTouched(image, 0));
}

export class ZeroMap {
  readonly #sync = new SharedSync(() => this.file.datasync());

  private constructor(
    private readonly file: FileHandle,
    private readonly image: FileHandle,
    private readonly geometry: Geometry,
  ) {}

  /** Starts a map in which no block is written. */
  static async create(path: string, image: FileHandle, geometry: Geometry): Promise<void> {
    await writeFileAtomic(path, (file) => new ZeroMap(file, image, geometry).#stamp(0n), { mode: 0o600 });
  }

  /** Undefined where the image has no map. One that is out of date is passed to `onStale`, and not used. */
  static async open(
    path: string,
    image: FileHandle,
    geometry: Geometry,
    { readOnly, onStale }: { readOnly?: boolean; onStale?: () => void },
  ): Promise<ZeroMap | undefined> {
    const file = await open(path, readOnly ? 'r' : 'r+').catch((error: unknown) => {
      if (codeOf(error) !== 'ENOENT') throw error;
    });
    if (!file) return undefined;
    try {
      const { buffer: header, bytesRead } = await file.read(Buffer.alloc(HEADER_BYTES), 0, HEADER_BYTES, 0);
      if (
        bytesRead < HEADER_BYTES ||
        header.toString('latin1', 0, 8) !== MAGIC ||
        header.readUInt32LE(FIELD.version) !== VERSION
      ) {
        const problem = `The header at offset 0 of ${path} is damaged or from a later release`;
        throw new TrustwireError('DATA_CORRUPT', `${problem}; delete that file to read the image as it is.`);
      }
      if (stillDescribes(header, await image.stat({ bigint: true }), await file.stat({ bigint: true }))) {
        const blockSize = header.readUInt32LE(FIELD.blockSize);
        if (blockSize !== geometry.blockSize) {
          const problem = `${path} was made for blocks of ${blockSize} bytes, not ${geometry.blockSize}`;
          throw new TrustwireError('INVALID_ARGUMENT', `${problem}; set block-size to ${blockSize}.`);
        }
        const map = new ZeroMap(file, image, geometry);
        if (!readOnly) await map.#stamp(0n);
        return map;
      }
    } catch (error) {
      await file.close();
      throw error;
    }
    await file.close();
    onStale?.();
    if (!readOnly) await rm(path);
    return undefined;
  }

  /** Call before writing `blocks`. A bit that is set for a block that keeps its old data does no harm. */
  noteZeros(lba: number, blocks: Buffer): void {
    const bits = this.#visitZeros(lba, blocks, (bits, bit) => void (bits[bit >> 3] |= 1 << (bit & 7)));
    if (!bits) return;
    this.#sync.changed();
    const position = BITS_OFFSET + Math.floor(lba / 8);
    for (let done = 0; done < bits.length;)
      done += fs.writeSync(this.file.fd, bits, done, bits.length - done, position + done);
  }

  /** Fills with `value` each block of zeros that was never written. */
  fillHoles(lba: number, blocks: Buffer, value: number): void {
    this.#visitZeros(lba, blocks, (bits, bit, start) => {
      if ((bits[bit >> 3] & (1 << (bit & 7))) === 0)
        blocks.fill(value, start, start + this.geometry.blockSize);
    });
  }

  flush(): Promise<void> | undefined {
    return this.#sync.flush();
  }

  /** Records the image's time, by which the next start knows whether another program wrote to it. */
  async seal(): Promise<void> {
    // A power cut must not take back the time that is recorded, and a data sync does not cover it.
    await this.image.sync();
    await this.#stamp((await this.image.stat({ bigint: true })).mtimeNs);
  }

  close(): Promise<void> {
    return this.file.close();
  }

  /** Reads the run's bits only once it has met a block of zeros, and then returns them. */
  #visitZeros(
    lba: number,
    blocks: Buffer,
    visit: (bits: Buffer, bit: number, start: number) => void,
  ): Buffer | undefined {
    const { blockSize } = this.geometry;
    let bits: Buffer | undefined;
    for (let start = 0, bit = lba % 8; start < blocks.length; start += blockSize, bit++) {
      if (!isFilledWith(0, blocks, start, start + blockSize)) continue;
      if (!bits) {
        bits = Buffer.alloc(Math.ceil(((lba % 8) + blocks.length / blockSize) / 8));
        fs.readSync(this.file.fd, bits, 0, bits.length, BITS_OFFSET + Math.floor(lba / 8));
      }
      visit(bits, bit, start);
    }
    return bits;
  }

  async #stamp(closedAt: bigint): Promise<void> {
    const header = Buffer.alloc(HEADER_BYTES);
    header.write(MAGIC, 'latin1');
    header.writeUInt32LE(VERSION, FIELD.version);
    header.writeUInt32LE(this.geometry.blockSize, FIELD.blockSize);
    header.writeBigUInt64LE(BigInt(this.geometry.blockCount), FIELD.blockCount);
    header.writeBigUInt64LE(idOf(await this.image.stat({ bigint: true })), FIELD.imageId);
    header.writeBigUInt64LE(idOf(await this.file.stat({ bigint: true })), FIELD.ownId);
    header.writeBigUInt64LE(closedAt, FIELD.closedAt);
    await this.file.write(header, 0, HEADER_BYTES, 0);
    if (closedAt !== 0n) await this.file.utimes(Number(closedAt) / 1e9, Number(closedAt) / 1e9);
    await this.file.sync();
  }
}
