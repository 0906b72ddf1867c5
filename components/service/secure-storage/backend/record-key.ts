import { TrustwireError } from '../../../common/error.js';
import { randomBytes } from '../../../common/random.js';
import { uuidFromBytes, uuidToBytes } from '../../../common/uuid.js';

export const KEY_BYTES = 24;
export const STAMP_BYTES = 12;
/** Stands for a stamp that damage has hidden. */
export const UNKNOWN_STAMP = '0'.repeat(2 * STAMP_BYTES);
const MAX_UID = 2n ** 64n - 1n;

const OWNER_DIGITS = 32;
const UID_ZERO = '0'.repeat(16);
const MAX_REMEMBERED_OWNERS = 4096;

// The store's own records have uid 0, which no client can name.
const internalKey = (number: number): string => String(number).padStart(OWNER_DIGITS, '0') + UID_ZERO;
export const HEADER_KEY = internalKey(1);
export const ANCHOR_KEY = internalKey(2);
export const SPARE_ANCHOR_KEY = internalKey(3);

export function isObjectKey(key: string): boolean {
  return !key.endsWith(UID_ZERO);
}

const prefixes = new Map<string, string>();

/** What the keys of one owner start with. */
export function prefixOf(owner: string): string {
  let prefix = prefixes.get(owner);
  if (prefix === undefined) {
    if (prefixes.size === MAX_REMEMBERED_OWNERS) prefixes.clear();
    prefixes.set(owner, (prefix = uuidToBytes(owner).toString('hex')));
  }
  return prefix;
}

export function keyOf(owner: string, uid: bigint): string {
  if (uid < 1n || uid > MAX_UID) {
    throw new TrustwireError('INVALID_ARGUMENT', `A uid lies between 1 and 2^64 - 1, and ${uid} does not.`);
  }
  return prefixOf(owner) + uid.toString(16).padStart(16, '0');
}

export function ownerOf(key: string): string {
  return uuidFromBytes(Buffer.from(key, 'hex'));
}

export function uidOf(key: string): bigint {
  return BigInt(`0x${key.slice(OWNER_DIGITS)}`);
}

/**
 * A stamp is also the record's nonce. It is random, so no power cut or restored backup can repeat one, and
 * comes from the system, because a simulated platform's entropy may repeat.
 */
export function newStamp(): string {
  return randomBytes(STAMP_BYTES).toString('hex');
}
