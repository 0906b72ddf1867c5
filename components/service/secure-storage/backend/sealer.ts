import { type CipherGCMTypes, createCipheriv, createDecipheriv, createHmac } from 'node:crypto';
import { asBuffer } from '../../../common/bytes.js';
import { TrustwireError } from '../../../common/error.js';
import { defineKind } from '../../../config/kind.js';
import { StorageFlag } from '../secure-store.js';
import { newStamp, uidOf } from './record-key.js';
import type { StoredRecord } from './record-store.js';

/**
 * Gives the secret, of 16 bytes or more, from which an object's key is derived. It must give the same one
 * for ever. The store's own records have uid 0.
 */
export type SealingKey = (owner: string, uid: bigint) => Uint8Array;

export const SEALING_KEY = defineKind<SealingKey>('sealing-key');

/** In the order of their numbers in a record. */
export const SEALINGS = ['none', 'chacha20-poly1305', 'aes-gcm'] as const;
export type Sealing = (typeof SEALINGS)[number];

export interface PlainObject {
  readonly flags: number;
  readonly size: number;
  /** As long as the capacity, so that the space stays reserved. */
  readonly bytes: Uint8Array;
}

const VERSION = 1;
const [SEALING_AT, FLAGS_AT, SIZE_AT, HEADER_BYTES] = [1, 2, 3, 7];
const TAG_BYTES = 16;
// Deriving an object's key costs almost as much as sealing a small object.
const MAX_REMEMBERED_KEYS = 16_384;
// Node's types tell the two apart, but the calls are the same.
const CIPHERS = [undefined, 'chacha20-poly1305' as CipherGCMTypes, 'aes-256-gcm'] as const;

/** Turns objects into records and back, binding owner, uid, flags, size and stamp. */
export class Sealer {
  /** How much longer a record is than its object's capacity. */
  readonly overhead: number;
  readonly #sealing: number;
  readonly #secretFor: (key: string) => Uint8Array;
  readonly #keys = new Map<string, Buffer>();

  constructor(sealing: Sealing, secretFor: (key: string) => Uint8Array) {
    this.#sealing = SEALINGS.indexOf(sealing);
    this.#secretFor = secretFor;
    this.overhead = HEADER_BYTES + (sealing === 'none' ? 0 : TAG_BYTES);
  }

  seal(key: string, { flags, size, bytes }: PlainObject): { stamp: string; value: Buffer } {
    const stamp = newStamp();
    const value = Buffer.allocUnsafe(this.overhead + bytes.length);
    value[0] = VERSION;
    value[SEALING_AT] = this.#sealing;
    value[FLAGS_AT] = flags;
    value.writeUInt32LE(size, SIZE_AT);
    const name = CIPHERS[this.#sealing];
    const isReadable = !name || (flags & StorageFlag.NO_CONFIDENTIALITY) !== 0;
    if (isReadable) value.set(bytes, HEADER_BYTES);
    if (!name) return { stamp, value };

    const tagAt = value.length - TAG_BYTES;
    const cipher = createCipheriv(name, this.#keyFor(key, this.#sealing), Buffer.from(stamp, 'hex'));
    cipher.setAAD(value.subarray(0, isReadable ? tagAt : HEADER_BYTES));
    if (!isReadable) value.set(cipher.update(bytes), HEADER_BYTES);
    cipher.final();
    value.set(cipher.getAuthTag(), tagAt);
    return { stamp, value };
  }

  /** Fails with DATA_CORRUPT or INVALID_SIGNATURE. */
  open(key: string, record: StoredRecord): PlainObject {
    const object = this.tryOpen(key, record);
    if (typeof object !== 'string') return object;
    const remedy = 'restore a backup, or remove or overwrite it';
    if (record.replayed) {
      throw new TrustwireError(
        object,
        `Object ${uidOf(key)} was deleted or put back behind the service; ${remedy}.`,
      );
    }
    const fault = object === 'DATA_CORRUPT' ? 'is damaged' : 'fails authentication';
    throw new TrustwireError(object, `Object ${uidOf(key)} ${fault}; ${remedy}.`);
  }

  tryOpen(key: string, record: StoredRecord): PlainObject | 'DATA_CORRUPT' | 'INVALID_SIGNATURE' {
    if (record.replayed) return 'INVALID_SIGNATURE';
    if (!record.value || record.value.length < this.overhead || record.value[0] !== VERSION)
      return 'DATA_CORRUPT';
    const value = asBuffer(record.value);
    const [sealing, flags, size] = [value[SEALING_AT], value[FLAGS_AT], value.readUInt32LE(SIZE_AT)];
    const stored = value.subarray(HEADER_BYTES, value.length - this.overhead + HEADER_BYTES);
    // Either cipher opens, so a store can change over; but never an unsealed record in a sealed store.
    if ((sealing === 0) !== (this.#sealing === 0) || sealing >= CIPHERS.length) return 'INVALID_SIGNATURE';
    if (size > stored.length) return 'DATA_CORRUPT';
    const name = CIPHERS[sealing];
    if (!name) return { flags, size, bytes: Buffer.from(stored) };

    const tagAt = value.length - TAG_BYTES;
    const isReadable = (flags & StorageFlag.NO_CONFIDENTIALITY) !== 0;
    const decipher = createDecipheriv(name, this.#keyFor(key, sealing), Buffer.from(record.stamp, 'hex'));
    decipher.setAAD(value.subarray(0, isReadable ? tagAt : HEADER_BYTES)).setAuthTag(value.subarray(tagAt));
    const bytes = isReadable ? Buffer.from(stored) : decipher.update(stored);
    try {
      decipher.final();
    } catch {
      return 'INVALID_SIGNATURE';
    }
    return { flags, size, bytes };
  }

  opens(key: string, record: StoredRecord): boolean {
    return typeof this.tryOpen(key, record) !== 'string';
  }

  /** A damaged object is never write-once, or it would take up its uid and its space for good. */
  isWriteOnce(key: string, record: StoredRecord): boolean {
    return ((record.value?.[FLAGS_AT] ?? 0) & StorageFlag.WRITE_ONCE) !== 0 && this.opens(key, record);
  }

  #keyFor(key: string, sealing: number): Buffer {
    const isUsual = sealing === this.#sealing;
    const known = isUsual ? this.#keys.get(key) : undefined;
    if (known) return known;
    const derived = createHmac('sha256', this.#secretFor(key)).update(`0${sealing}${key}`, 'hex').digest();
    if (this.#keys.size === MAX_REMEMBERED_KEYS) this.#keys.clear();
    if (isUsual) this.#keys.set(key, derived);
    return derived;
  }
}
