// The lasting state of an emulated device: a header, two journal slots, then the data. docs/rpmb.md gives the layout.
import { randomBytes } from 'node:crypto';
import { NO_BYTES } from '../../../common/bytes.js';
import { TrustwireError } from '../../../common/error.js';
import { frame, unframe } from '../../../platform/framed-record.js';
import { BLOCK_BYTES, KEY_BYTES } from '../frame.js';
import { CID_BYTES, type RpmbDeviceInfo, SIZE_UNIT_BYTES } from '../rpmb-device.js';

/** A file, or whatever stands in for one. Until `sync`, a power cut may keep any part of any write. */
export interface Medium {
  read(offset: number, length: number): Promise<Buffer>;
  write(offset: number, bytes: Uint8Array): Promise<void>;
  sync(): Promise<void>;
}

/** All the state outside the data, and the write that led to it. */
interface Entry {
  readonly key?: Uint8Array;
  readonly writeCounter: number;
  readonly address: number;
  readonly data: Uint8Array;
}

const HEADER_MAGIC = 'TWRP';
const ENTRY_MAGIC = 'TWRJ';
const HEADER_BYTES = 4096;
const SLOT_BYTES = 3 * 4096;
const DATA_START = HEADER_BYTES + 2 * SLOT_BYTES;
const ENTRY_AT = { writeCounter: 0, address: 4, hasKey: 6, key: 8, data: 8 + KEY_BYTES };

const sequenceOf = ({ key, writeCounter }: Entry): number => (key ? writeCounter + 1 : 0);
const slotOf = (entry: Entry): number => HEADER_BYTES + (sequenceOf(entry) % 2) * SLOT_BYTES;

function encodeEntry({ key, writeCounter, address, data }: Entry): Buffer {
  const payload = Buffer.alloc(ENTRY_AT.data + data.length);
  payload.writeUInt32LE(writeCounter, ENTRY_AT.writeCounter);
  payload.writeUInt16LE(address, ENTRY_AT.address);
  payload.writeUInt16LE(key ? 1 : 0, ENTRY_AT.hasKey);
  payload.set(key ?? NO_BYTES, ENTRY_AT.key);
  payload.set(data, ENTRY_AT.data);
  return frame(ENTRY_MAGIC, payload);
}

function decodeEntry(payload: Buffer): Entry {
  return {
    writeCounter: payload.readUInt32LE(ENTRY_AT.writeCounter),
    address: payload.readUInt16LE(ENTRY_AT.address),
    key: payload[ENTRY_AT.hasKey] ? payload.subarray(ENTRY_AT.key, ENTRY_AT.data) : undefined,
    data: payload.subarray(ENTRY_AT.data),
  };
}

function newCid(): Buffer {
  // JESD84's CID: no manufacturer, a BGA device, product name, revision 1.0, a random serial number, end bit.
  return Buffer.concat([
    Buffer.of(0, 1, 0),
    Buffer.from('TWRPMB'),
    Buffer.of(0x10),
    randomBytes(4),
    Buffer.of(0, 1),
  ]);
}

/** The image of a device as it leaves the factory: no key, and all data zero. */
export function blankImage(sizeMultiplier: number): Buffer {
  const image = Buffer.alloc(DATA_START + sizeMultiplier * SIZE_UNIT_BYTES);
  const entry = { writeCounter: 0, address: 0, data: NO_BYTES };
  image.set(frame(HEADER_MAGIC, Buffer.concat([newCid(), Buffer.of(sizeMultiplier)])));
  image.set(encodeEntry(entry), slotOf(entry));
  return image;
}

/**
 * Data and write counter change together, at the cost of one sync: that of a journal entry. The data area is
 * written after it, and is made durable by the next entry's sync, before the first entry's slot is reused.
 */
export class RpmbImage {
  readonly info: RpmbDeviceInfo;
  readonly #medium: Medium;
  #state: Pick<Entry, 'key' | 'writeCounter'> = { writeCounter: 0 };
  #failure?: Error;

  private constructor(medium: Medium, info: RpmbDeviceInfo) {
    this.#medium = medium;
    this.info = info;
  }

  static async open(medium: Medium, source: string): Promise<RpmbImage> {
    const start = await medium.read(0, DATA_START);
    const header = unframe(HEADER_MAGIC, start, source);
    const entries = [HEADER_BYTES, HEADER_BYTES + SLOT_BYTES]
      .flatMap((slot) => unframe(ENTRY_MAGIC, start.subarray(slot), source) ?? [])
      .map(decodeEntry)
      .sort((a, b) => sequenceOf(a) - sequenceOf(b));
    const lastByte = header && (await medium.read(DATA_START + header[CID_BYTES] * SIZE_UNIT_BYTES - 1, 1));
    if (!header || entries.length === 0 || !lastByte?.length) {
      throw new TrustwireError(
        'DATA_CORRUPT',
        `${source} is damaged, or is no RPMB image; restore it, or name another file.`,
      );
    }
    const image = new RpmbImage(medium, {
      cid: header.subarray(0, CID_BYTES),
      sizeMultiplier: header[CID_BYTES],
    });
    // After a crash the newest entry may be only in the host's cache, and data must never get ahead of its entry.
    await medium.sync();
    for (const entry of entries) await image.#apply(entry);
    await medium.sync();
    return image;
  }

  get key(): Uint8Array | undefined {
    return this.#state.key;
  }

  get writeCounter(): number {
    return this.#state.writeCounter;
  }

  read(address: number, count: number): Promise<Buffer> {
    return this.#medium.read(DATA_START + address * BLOCK_BYTES, count * BLOCK_BYTES);
  }

  programKey(key: Uint8Array): Promise<void> {
    return this.#commit({ key: Buffer.from(key), writeCounter: 0, address: 0, data: NO_BYTES });
  }

  write(address: number, data: Uint8Array): Promise<void> {
    return this.#commit({ key: this.key, writeCounter: this.writeCounter + 1, address, data });
  }

  /** After a failed change, only opening the image again can tell what it holds. */
  checkHealth(): void {
    if (this.#failure) throw this.#failure;
  }

  async #commit(entry: Entry): Promise<void> {
    try {
      await this.#medium.write(slotOf(entry), encodeEntry(entry));
      await this.#medium.sync();
      await this.#apply(entry);
    } catch (error) {
      this.#failure = error as Error;
      throw error;
    }
  }

  async #apply({ key, writeCounter, address, data }: Entry): Promise<void> {
    await this.#medium.write(DATA_START + address * BLOCK_BYTES, data);
    this.#state = { key, writeCounter };
  }
}
