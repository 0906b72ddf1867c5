// Key policies: PSA Crypto API, "Permitted algorithms" and psa_copy_key().
import { TrustwireError } from '../../../common/error.js';
import * as psa from '../backend/psa/algorithm.js';
import { USAGE } from '../backend/psa/key-policy.js';
import { isPublicKey } from '../backend/psa/key-type.js';
import { algorithmName } from '../backend/psa/names.js';
import { type KeyProperties, withImpliedUsage } from './key-properties.js';
import { usageNames } from './usage-names.js';

const { ALG } = psa;

/** In a call that names a key, this stands for `usualAlgorithm` of the key's policy, and saves asking for it. */
export const KEYS_OWN_ALGORITHM = 0x80000000;

const VERIFYING = USAGE.VERIFY_HASH | USAGE.VERIFY_MESSAGE;
const ECDSA_DETERMINISTIC_BIT = ALG.ECDSA ^ ALG.DETERMINISTIC_ECDSA;
const CCM_STAR_ALGORITHMS = [
  ALG.CCM_STAR_NO_TAG,
  ...[4, 8, 16].map((bytes) => psa.withLength(ALG.CCM, bytes)),
];

/** The policy's algorithm; of those that a wildcard permits, the one with SHA-256 or the full tag. */
export function usualAlgorithm(policy: number): number {
  if (policy === ALG.CCM_STAR_ANY_TAG) return ALG.CCM;
  if (psa.isMinimumLength(policy)) return psa.withLength(policy, psa.isMac(policy) ? 0 : 16);
  return psa.hashOf(policy) === ALG.ANY_HASH ? psa.withHash(policy, ALG.SHA_256) : policy;
}

function differInTagOnly(a: number, b: number): boolean {
  return (psa.isMac(a) || psa.isAead(a)) && psa.withLength(a, 0) === psa.withLength(b, 0);
}

function tagLength(algorithm: number, keyType: number): number {
  return psa.isMac(algorithm) ? psa.macLength(algorithm, keyType) : psa.declaredLength(algorithm);
}

/** Whether `policy` permits all that `wanted` does. */
function covers(policy: number, wanted: number, keyType: number): boolean {
  if (policy === wanted) return true;
  if (policy === ALG.CCM_STAR_ANY_TAG) return CCM_STAR_ALGORITHMS.includes(wanted);
  if (psa.isHashAndSign(policy) && psa.hashOf(policy) === ALG.ANY_HASH) {
    return psa.withoutHash(policy) === psa.withoutHash(wanted);
  }
  if (differInTagOnly(policy, wanted)) {
    const spare = tagLength(wanted, keyType) - tagLength(policy, keyType);
    return psa.isMinimumLength(policy) ? spare >= 0 : spare === 0 && !psa.isMinimumLength(wanted);
  }
  return psa.isRawKeyAgreement(policy) && psa.isKeyAgreement(wanted) && psa.agreementOf(wanted) === policy;
}

/** The key needs one of the flags in `usage`. */
export function checkUsage(key: KeyProperties, usage: number): void {
  if (key.usage & usage || (usage === USAGE.EXPORT && isPublicKey(key.type))) return;
  const [needed] = usageNames(withImpliedUsage(usage));
  throw new TrustwireError('NOT_PERMITTED', `The policy of key ${key.id} lacks the usage "${needed}".`);
}

/** Checks usage and algorithm, and returns the algorithm to run. */
export function permit(key: KeyProperties, usage: number, requested: number): number {
  checkUsage(key, usage);
  const algorithm = requested === KEYS_OWN_ALGORITHM ? usualAlgorithm(key.algorithm) : requested;
  if (algorithm === ALG.NONE && requested !== ALG.NONE) {
    throw new TrustwireError('NOT_PERMITTED', `The policy of key ${key.id} permits no algorithm.`);
  }
  if (psa.isWildcard(algorithm)) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `${algorithmName(algorithm)} is for policies; name one algorithm.`,
    );
  }
  // No policy makes NONE an algorithm: the backend refuses it, with the status that suits the call.
  if (algorithm === ALG.NONE || covers(key.algorithm, algorithm, key.type)) return algorithm;
  const hasTwin = usage & VERIFYING && psa.isEcdsa(algorithm);
  if (hasTwin && covers(key.algorithm, algorithm ^ ECDSA_DETERMINISTIC_BIT, key.type)) return algorithm;
  const [permitted, refused] = [key.algorithm, algorithm].map(algorithmName);
  throw new TrustwireError(
    'NOT_PERMITTED',
    `The policy of key ${key.id} permits ${permitted}, not ${refused}.`,
  );
}

/** The policy algorithm that permits just what both do. */
export function intersectAlgorithms(a: number, b: number, keyType: number): number {
  if (a === b) return a;
  if (a === ALG.NONE || b === ALG.NONE) return ALG.NONE;
  const [aCovers, bCovers] = [covers(a, b, keyType), covers(b, a, keyType)];
  // Two ways to write one full-length MAC: keep the one that states its length.
  if (aCovers && bCovers) return Math.max(a, b);
  if (aCovers || bCovers) return aCovers ? b : a;
  const names = [a, b].map(algorithmName).join(' and ');
  throw new TrustwireError('INVALID_ARGUMENT', `The policies ${names} have no algorithm in common.`);
}
