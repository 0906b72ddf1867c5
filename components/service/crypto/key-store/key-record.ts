// The two kinds of object that the crypto service keeps in its key store. docs/crypto.md gives the layouts.
import { asBuffer } from '../../../common/bytes.js';
import { TrustwireError } from '../../../common/error.js';
import { uuidFromBytes, uuidToBytes } from '../../../common/uuid.js';
import type { KeyProperties } from './key-properties.js';

const VERSION = 1;
const KEY_MAGIC = 'TWKY';
const CLAIM_MAGIC = 'TWKC';
const FIELDS = ['type', 'bits', 'lifetime', 'id', 'usage', 'algorithm'] as const;
const BODY_AT = 8;
const SERIAL_AT = BODY_AT + 4 * FIELDS.length;
export const SERIAL_LENGTH = 16;
const MATERIAL_AT = SERIAL_AT + SERIAL_LENGTH;
const CLAIM_LENGTH = BODY_AT + 16;

export interface KeyRecord {
  readonly properties: KeyProperties;
  /** Random, in hexadecimal. It tells a key from a later one with the same id. */
  readonly serial: string;
  readonly material: Uint8Array;
}

function begin(magic: string, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  bytes.write(magic, 'latin1');
  bytes.writeUInt32LE(VERSION, magic.length);
  return bytes;
}

function open(stored: Uint8Array, magic: string, shortest: number, what: string): Buffer {
  const bytes = asBuffer(stored);
  const hasMagic = bytes.length >= BODY_AT && bytes.toString('latin1', 0, magic.length) === magic;
  if (hasMagic && bytes.readUInt32LE(magic.length) > VERSION) {
    throw new TrustwireError('DATA_INVALID', `A later release stored ${what}; upgrade Trustwire to use it.`);
  }
  if (!hasMagic || bytes.length < shortest) {
    throw new TrustwireError('DATA_CORRUPT', `The key store holds something else in place of ${what}.`);
  }
  return bytes;
}

export function encodeKeyRecord({ properties, serial, material }: KeyRecord): Buffer {
  const bytes = begin(KEY_MAGIC, MATERIAL_AT + material.length);
  FIELDS.forEach((field, index) => bytes.writeUInt32LE(properties[field], BODY_AT + 4 * index));
  bytes.write(serial, SERIAL_AT, 'hex');
  bytes.set(material, MATERIAL_AT);
  return bytes;
}

/** The material is a view of `stored`. */
export function decodeKeyRecord(stored: Uint8Array, expectedId: number): KeyRecord {
  const bytes = open(stored, KEY_MAGIC, MATERIAL_AT + 1, `key ${expectedId}`);
  const [type, bits, lifetime, id, usage, algorithm] = FIELDS.map((_, index) =>
    bytes.readUInt32LE(BODY_AT + 4 * index),
  );
  if (id !== expectedId) {
    throw new TrustwireError('DATA_CORRUPT', `The key store holds key ${id} in place of key ${expectedId}.`);
  }
  return {
    properties: { type, bits, lifetime, id, usage, algorithm },
    serial: bytes.toString('hex', SERIAL_AT, MATERIAL_AT),
    material: bytes.subarray(MATERIAL_AT),
  };
}

export function encodeClaim(client: string): Buffer {
  const bytes = begin(CLAIM_MAGIC, CLAIM_LENGTH);
  bytes.set(uuidToBytes(client), BODY_AT);
  return bytes;
}

export function decodeClaim(stored: Uint8Array): string {
  return uuidFromBytes(open(stored, CLAIM_MAGIC, CLAIM_LENGTH, "a client's entry").subarray(BODY_AT));
}
