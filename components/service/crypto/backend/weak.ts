// What a deployment refuses when it forbids weak algorithms.
import { ALG, declaredLength, hashOf, isAead, isMac } from './psa/algorithm.js';
import { HASHES } from './psa/hashes.js';
import { isEcc, isRsa, KEY_TYPE, type KeySpec } from './psa/key-type.js';

const WEAK_HASHES: readonly number[] = [
  HASHES.md5.algorithm,
  HASHES.ripemd160.algorithm,
  HASHES.sha1.algorithm,
];
const MIN_TAG_BYTES = 8;

export function isWeakAlgorithm(algorithm: number): boolean {
  const tagLength = isMac(algorithm) || isAead(algorithm) ? declaredLength(algorithm) : 0;
  return (
    WEAK_HASHES.includes(hashOf(algorithm)) ||
    algorithm === ALG.ECB_NO_PADDING ||
    algorithm === ALG.RSA_PKCS1V15_CRYPT ||
    (tagLength > 0 && tagLength < MIN_TAG_BYTES)
  );
}

/** DES in every form, and asymmetric keys of less than 112 bits of strength (NIST SP 800-131A). */
export function isWeakKey({ type, bits }: KeySpec): boolean {
  return type === KEY_TYPE.DES || (isRsa(type) && bits < 2048) || (isEcc(type) && bits < 224);
}
