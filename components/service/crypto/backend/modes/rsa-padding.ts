// The encodings of RFC 8017 around a library's raw RSA. Node applies them itself only to a message that
// it hashes, and refuses to remove PKCS#1 v1.5 encryption padding.
import { createHash, randomBytes } from 'node:crypto';
import { equalBytes, NO_BYTES } from '../../../../common/bytes.js';
import { element, oid, sequence, TAG } from '../formats/der.js';
import { HASHES, type HashName } from '../psa/hashes.js';
import { xor } from './blocks.js';

export const PKCS1_OVERHEAD = 11;

const NIST_HASHES = '6086480165030402';
const HASH_OIDS: Partial<Record<HashName, string>> = {
  md5: '2a864886f70d0205',
  ripemd160: '2b24030201',
  sha1: '2b0e03021a',
  sha256: `${NIST_HASHES}01`,
  sha384: `${NIST_HASHES}02`,
  sha512: `${NIST_HASHES}03`,
  sha224: `${NIST_HASHES}04`,
  'sha512-224': `${NIST_HASHES}05`,
  'sha512-256': `${NIST_HASHES}06`,
  'sha3-224': `${NIST_HASHES}07`,
  'sha3-256': `${NIST_HASHES}08`,
  'sha3-384': `${NIST_HASHES}09`,
  'sha3-512': `${NIST_HASHES}0a`,
};

/** Section 9.2: what comes before the digest. Nothing without a hash; undefined for a hash with no OID. */
export function digestInfoPrefix(hash: HashName | undefined): Uint8Array | undefined {
  if (!hash) return NO_BYTES;
  const id = HASH_OIDS[hash];
  const { length } = HASHES[hash];
  if (!id) return undefined;
  return sequence(
    sequence(oid(id), element(TAG.NULL)),
    element(TAG.OCTET_STRING, Buffer.alloc(length)),
  ).subarray(0, -length);
}

/** Section 9.2. */
export function encodePkcs1Signature(prefix: Uint8Array, digest: Uint8Array, length: number): Buffer {
  const filler = Buffer.alloc(length - prefix.length - digest.length - 3, 0xff);
  return Buffer.concat([Uint8Array.of(0, 1), filler, Uint8Array.of(0), prefix, digest]);
}

/** Appendix B.2.1. */
function mgf1(hash: HashName, seed: Uint8Array, length: number): Buffer {
  const blocks = Array.from({ length: Math.ceil(length / HASHES[hash].length) }, (_, counter) =>
    createHash(hash)
      .update(seed)
      .update(Uint8Array.of(0, 0, counter >> 8, counter & 0xff))
      .digest(),
  );
  return Buffer.concat(blocks, length);
}

function pssHash(hash: HashName, digest: Uint8Array, salt: Uint8Array): Buffer {
  return createHash(hash).update(Buffer.alloc(8)).update(digest).update(salt).digest();
}

/** PSA: as long as the digest, or as long as a small key leaves room for. */
const pssSaltLength = (digest: Uint8Array, length: number): number =>
  Math.min(digest.length, length - digest.length - 2);

/** Section 9.1.1, for a modulus of exactly `length` whole bytes. */
export function encodePss(hash: HashName, digest: Uint8Array, length: number): Buffer {
  const salt = randomBytes(pssSaltLength(digest, length));
  const h = pssHash(hash, digest, salt);
  const block = Buffer.concat([Buffer.alloc(length - h.length - salt.length - 2), Uint8Array.of(1), salt]);
  const masked = xor(block, mgf1(hash, h, block.length));
  masked[0] &= 0x7f;
  return Buffer.concat([masked, h, Uint8Array.of(0xbc)]);
}

/** Section 9.1.2. */
export function isPssOf(hash: HashName, digest: Uint8Array, encoded: Uint8Array, anySalt: boolean): boolean {
  if (encoded.at(-1) !== 0xbc || encoded[0] >= 0x80) return false;
  const masked = encoded.subarray(0, -digest.length - 1);
  const h = encoded.subarray(masked.length, -1);
  const block = xor(masked, mgf1(hash, h, masked.length));
  block[0] &= 0x7f;
  const separator = block.findIndex((byte) => byte !== 0);
  const salt = block.subarray(separator + 1);
  if (block[separator] !== 1 || (!anySalt && salt.length !== pssSaltLength(digest, encoded.length)))
    return false;
  return equalBytes(h, pssHash(hash, digest, salt));
}

/**
 * Section 7.2.2, step 3. No branch or index depends on the bytes until the verdict, which the caller
 * learns anyway; so one kind of wrong padding takes as long as another.
 */
export function decodePkcs1Encryption(encoded: Uint8Array): Uint8Array | undefined {
  let separator = 0;
  let isPastSeparator = 0;
  for (let i = 2; i < encoded.length; i++) {
    const isZero = (encoded[i] - 1) >> 31;
    separator |= i & isZero & ~isPastSeparator;
    isPastSeparator |= isZero;
  }
  const wrong = encoded[0] | (encoded[1] ^ 2) | ((separator - (PKCS1_OVERHEAD - 1)) >> 31);
  return wrong === 0 ? encoded.subarray(separator + 1) : undefined;
}
