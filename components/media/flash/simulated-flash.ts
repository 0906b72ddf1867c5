import { TrustwireError } from '../../common/error.js';
import { type Random, seededRandom } from '../../common/seeded-random.js';
import { DeviceStore } from '../../service/block-storage/backend/device-store.js';
import {
  type BlockStore,
  ERASED,
  type Partition,
  type PartitionInfo,
} from '../../service/block-storage/block-store.js';
import { type Geometry, isFilledWith } from '../blocks.js';
import { applyInPart, applyWhole, type FlashChange } from './flash-change.js';

export type FlashOperation = 'write' | 'erase' | 'flush';

export interface SimulatedFlashOptions extends Geometry {
  /** Bytes that a write must be aligned to. By default, one block. */
  readonly programUnit?: number;
  /** Bytes that an erase must be aligned to. By default, one program unit. */
  readonly eraseSize?: number;
  /** Lets a write replace what is there, as a disk does. */
  readonly rewritable?: boolean;
  /** Decides what each power cut leaves. */
  readonly seed?: number;
  /** What the device holds at first. By default it is erased. */
  readonly image?: Uint8Array;
}

/**
 * NOR flash in memory that can lose power. Until a flush, writes and erases sit in a cache; a cut then
 * loses, tears and reorders them. Breaking a NOR rule is FLASH_ABUSE.
 */
export class SimulatedFlash implements BlockStore {
  /** How often each erase sector was erased. */
  readonly wear: Uint32Array;
  readonly counts: Record<FlashOperation, number> = { write: 0, erase: 0, flush: 0 };
  /** Every NOR rule that was broken, kept in case the caller swallows the error. */
  readonly abuses: string[] = [];
  /** Called while an operation is under way: a place to call `afterPowerCut`, or to throw. */
  onOperation?: (operation: FlashOperation) => void;

  readonly #options: SimulatedFlashOptions;
  readonly #programUnit: number;
  readonly #eraseSize: number;
  readonly #random: Random;
  readonly #store: DeviceStore;
  readonly #cells: Buffer;
  readonly #cached: Buffer;
  #unflushed: FlashChange[] = [];
  #operationsUntilCut = Infinity;
  #powered = true;

  constructor(options: SimulatedFlashOptions) {
    const { blockSize, blockCount } = options;
    this.#options = options;
    this.#programUnit = options.programUnit ?? blockSize;
    this.#eraseSize = options.eraseSize ?? this.#programUnit;
    this.#random = seededRandom(options.seed ?? 1);
    this.#cells = Buffer.alloc(blockSize * blockCount, ERASED);
    if (options.image) this.#cells.set(options.image);
    this.#cached = Buffer.from(this.#cells);
    this.wear = new Uint32Array(Math.ceil(this.#cells.length / this.#eraseSize));
    this.#store = new DeviceStore({
      blockSize,
      blockCount,
      read: (lba, count) => this.#read(lba * blockSize, count * blockSize),
      write: (lba, blocks) => this.#write(lba * blockSize, blocks),
      erase: (lba, count) => this.#erase(lba * blockSize, count * blockSize),
      flush: () => this.#flush(),
    });
  }

  get powered(): boolean {
    return this.#powered;
  }

  info(guid?: string): Promise<PartitionInfo> {
    return this.#store.info(guid);
  }

  open(client: string, guid?: string): Promise<Partition> {
    return this.#store.open(client, guid);
  }

  /** A copy of what reads would give now. */
  image(): Buffer {
    return Buffer.from(this.#cached);
  }

  /** Inverts the `mask` bits of one stored byte. */
  flip(offset: number, mask = 0xff): void {
    this.#cells[offset] ^= mask;
    this.#cached[offset] ^= mask;
  }

  /** Lets `count` more writes, erases and flushes succeed, and cuts the power during the next. */
  cutPowerAfter(count: number): void {
    this.#operationsUntilCut = count;
  }

  /** Every call is STORAGE_FAILURE from now until `restorePower`. */
  cutPower(): void {
    this.#leaveRemains(this.#cells);
    this.#cached.set(this.#cells);
    this.#unflushed = [];
    this.#powered = false;
  }

  restorePower(): void {
    this.#operationsUntilCut = Infinity;
    this.#powered = true;
  }

  /** Another device, holding what a cut at this moment might leave. This one carries on. */
  afterPowerCut(): SimulatedFlash {
    const image = Buffer.from(this.#cells);
    this.#leaveRemains(image);
    return new SimulatedFlash({ ...this.#options, image, seed: this.#random(2 ** 31) });
  }

  #leaveRemains(cells: Buffer): void {
    const changes = [...this.#unflushed];
    while (changes.length > 0) {
      const [change] = changes.splice(this.#random(2) === 0 ? 0 : this.#random(changes.length), 1);
      applyInPart(cells, change, this.#programUnit, this.#random);
    }
  }

  #read(offset: number, length: number): Uint8Array {
    this.#needPower();
    return Buffer.from(this.#cached.subarray(offset, offset + length));
  }

  #write(offset: number, bytes: Uint8Array): void {
    this.#needPower();
    const { length } = bytes;
    const replaces = this.#options.rewritable;
    this.#needAlignment('write', offset, length, this.#programUnit);
    if (!replaces && !isFilledWith(ERASED, this.#cached, offset, offset + length)) {
      this.#abuse(`The write at byte ${offset} is over flash that is not erased.`);
    }
    this.#change('write', { offset, length, bytes: Buffer.from(bytes), replaces });
  }

  #erase(offset: number, length: number): void {
    this.#needPower();
    this.#needAlignment('erase', offset, length, this.#eraseSize);
    for (let at = offset; at < offset + length; at += this.#eraseSize) this.wear[at / this.#eraseSize]++;
    this.#change('erase', { offset, length });
  }

  #change(operation: FlashOperation, change: FlashChange): void {
    this.#unflushed.push(change);
    applyWhole(this.#cached, change);
    this.#underWay(operation);
  }

  #flush(): void {
    this.#needPower();
    this.#underWay('flush');
    for (const change of this.#unflushed.splice(0)) applyWhole(this.#cells, change);
  }

  #underWay(operation: FlashOperation): void {
    this.counts[operation]++;
    this.onOperation?.(operation);
    if (this.#operationsUntilCut-- === 0) this.cutPower();
    this.#needPower();
  }

  #needPower(): void {
    if (!this.#powered) throw new TrustwireError('STORAGE_FAILURE', 'The simulated flash has lost power.');
  }

  #needAlignment(operation: FlashOperation, offset: number, length: number, unit: number): void {
    if (offset % unit === 0 && length % unit === 0) return;
    this.#abuse(`The ${operation} of ${length} bytes at byte ${offset} is not aligned to ${unit} bytes.`);
  }

  #abuse(message: string): never {
    this.abuses.push(message);
    throw new TrustwireError('FLASH_ABUSE', message);
  }
}
