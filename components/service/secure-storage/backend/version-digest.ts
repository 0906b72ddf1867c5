import { createHmac } from 'node:crypto';
import { KEY_BYTES, STAMP_BYTES } from './record-key.js';

const MAC_BYTES = 32;
export const DIGEST_BYTES = KEY_BYTES + STAMP_BYTES + MAC_BYTES;

export const digestToHex = (digest: bigint): string => digest.toString(16).padStart(2 * DIGEST_BYTES, '0');

/** A record whose stamp is not the one in the digest. With no `stamp`, the digest has no such record. */
export interface Stray {
  readonly key: string;
  readonly stamp?: string;
}

/**
 * A digest of which version each record has: the XOR of key, stamp and their HMAC over all records, so that
 * one change updates it in constant time (MSet-XOR-Hash: Clarke and others, ASIACRYPT 2003).
 */
export class VersionDigest {
  readonly #secret: Uint8Array;

  constructor(secret: Uint8Array) {
    this.#secret = secret;
  }

  /** What one record adds to a digest, or takes from it. */
  term(key: string, stamp: string | undefined): bigint {
    if (stamp === undefined) return 0n;
    return BigInt(
      `0x${key}${stamp}${createHmac('sha256', this.#secret)
        .update(key + stamp, 'hex')
        .digest('hex')}`,
    );
  }

  of(stamps: ReadonlyMap<string, string>): bigint {
    let digest = 0n;
    for (const [key, stamp] of stamps) digest ^= this.term(key, stamp);
    return digest;
  }

  /** The one record that explains the XOR of two digests, if one does. `stamps` are those that were found. */
  explain(difference: bigint, stamps: ReadonlyMap<string, string>): Stray | undefined {
    const digits = digestToHex(difference);
    const key = digits.slice(0, 2 * KEY_BYTES);
    const stamp = digits.slice(2 * KEY_BYTES, -2 * MAC_BYTES);
    if (this.term(key, stamp) === difference) return stamps.has(key) ? { key } : { key, stamp };
    // Two versions of one record: their keys cancel, so each record is tried.
    for (const [candidate, found] of stamps) {
      const wanted = (BigInt(`0x${found}`) ^ BigInt(`0x${stamp}`)).toString(16).padStart(stamp.length, '0');
      if ((this.term(candidate, found) ^ this.term(candidate, wanted)) === difference) {
        return { key: candidate, stamp: wanted };
      }
    }
    return undefined;
  }
}
