// What a deployment supports, found by planning each call without making it.
import { TrustwireError } from '../../../common/error.js';
import type { Capability } from './backend.js';
import { checkKeySpec } from './keys/key-data.js';
import { planKeys } from './keys/key-creation.js';
import { AEAD_PLANNERS } from './operations/aead.js';
import { planAgreement } from './operations/agreement.js';
import { planEncrypt } from './operations/asymmetric-encryption.js';
import { CIPHER_PLANNERS } from './operations/cipher.js';
import { planDerivation } from './operations/derivation.js';
import { planHash, planMac } from './operations/digest.js';
import { planWrap } from './operations/key-wrap.js';
import { planPake } from './operations/pake.js';
import { planSignHash, planSignMessage, planVerifyHash, planVerifyMessage } from './operations/signature.js';
import * as alg from './psa/algorithm.js';
import { KeyType, withUsualSize } from './psa/builders.js';
import * as psa from './psa/key-type.js';
import { ALGORITHMS } from './psa/names.js';
import { NO_KEY, type Planner, type Router } from './router.js';
import { isWeakAlgorithm, isWeakKey } from './weak.js';

const WIDE_BLOCK_CIPHERS = [KeyType.aes, KeyType.aria, KeyType.camellia];
const CIPHER_KEYS = [
  ...WIDE_BLOCK_CIPHERS.flatMap((type) => [256, 128, 192, 384, 512].map((bits) => type(bits))),
  ...[192, 128, 64].map((bits) => KeyType.des(bits)),
  KeyType.chacha20(),
  KeyType.xchacha20(),
];
const KEY_PAIRS = [
  ...[...new Set(['secp256r1' as const, ...psa.CURVE_NAMES])].map((curve) => KeyType.ecc(curve)),
  ...[2048, 3072, 4096].map((bits) => KeyType.rsa(bits)),
  ...psa.FFDH_BITS.map((bits) => KeyType.ffdh(bits)),
];

function usualKeys(algorithm: number): readonly psa.KeySpec[] {
  if (alg.isHash(algorithm) || alg.isKeyDerivation(algorithm)) return [NO_KEY];
  if (alg.isPake(algorithm)) return [KeyType.ecc('secp256r1')];
  if (alg.isHmac(algorithm)) return [KeyType.hmac(256)];
  const isAsymmetric = [alg.isSignature, alg.isAsymmetricEncryption, alg.isKeyAgreement].some((is) =>
    is(algorithm),
  );
  return isAsymmetric ? KEY_PAIRS : CIPHER_KEYS;
}

const planAnyAgreement: Planner<unknown> = async (router, algorithm, key) => {
  if (!alg.isRawKeyAgreement(algorithm)) await router.route(planDerivation, algorithm, NO_KEY);
  return planAgreement(router, alg.agreementOf(algorithm), key);
};

const planKeyAlone: Planner<unknown> = async (router, algorithm, key) =>
  psa.isAsymmetric(key.type) ? planKeys(router, algorithm, key) : { driver: 'built-in', run: undefined };

function plannerOf(algorithm: number, key: psa.KeySpec): Planner<unknown> {
  if (algorithm === alg.ALG.NONE) return planKeyAlone;
  if (alg.isMac(algorithm)) return planMac;
  if (alg.isCipher(algorithm)) return CIPHER_PLANNERS.encrypt;
  if (alg.isAead(algorithm)) return AEAD_PLANNERS.encrypt;
  if (alg.isKeyWrap(algorithm)) return planWrap;
  if (alg.isSignHash(algorithm)) return psa.isPublicKey(key.type) ? planVerifyHash : planSignHash;
  if (alg.isSignature(algorithm)) return psa.isPublicKey(key.type) ? planVerifyMessage : planSignMessage;
  if (alg.isAsymmetricEncryption(algorithm)) return planEncrypt;
  if (alg.isKeyAgreement(algorithm)) return planAnyAgreement;
  if (alg.isKeyDerivation(algorithm)) return planDerivation;
  return alg.isPake(algorithm) ? planPake : planHash;
}

async function probe(router: Router, algorithm: number, key: psa.KeySpec): Promise<Capability | undefined> {
  try {
    if (key.type !== psa.KEY_TYPE.NONE) checkKeySpec(key);
    const { driver } = await router.route(plannerOf(algorithm, key), algorithm, key);
    return { algorithm, key, driver, weak: isWeakAlgorithm(algorithm) || isWeakKey(key) };
  } catch (error) {
    if (error instanceof TrustwireError && ['NOT_SUPPORTED', 'INVALID_ARGUMENT'].includes(error.code))
      return undefined;
    throw error;
  }
}

function candidates(algorithm: number, { type, bits }: psa.KeySpec): readonly psa.KeySpec[] {
  if (type === psa.KEY_TYPE.NONE) return algorithm === alg.ALG.NONE ? [] : usualKeys(algorithm);
  if (alg.isPake(algorithm) && !psa.isEcc(type)) return usualKeys(algorithm);
  if (bits !== 0) return [{ type, bits }];
  const sized = [...CIPHER_KEYS, ...KEY_PAIRS].filter(
    (key) => psa.publicTypeOf(key.type) === psa.publicTypeOf(type),
  );
  return sized.length > 0 ? sized.map((key) => ({ type, bits: key.bits })) : [withUsualSize({ type, bits })];
}

export async function capability(
  router: Router,
  algorithm: number,
  key: psa.KeySpec,
): Promise<Capability | undefined> {
  for (const candidate of candidates(algorithm, key)) {
    const found = await probe(router, algorithm, candidate);
    if (found) return found;
  }
  return undefined;
}

export async function capabilities(router: Router): Promise<Capability[]> {
  const rows: Capability[] = [];
  for (const algorithm of ALGORITHMS.values()) {
    for (const key of candidates(algorithm, NO_KEY)) {
      const found = await probe(router, algorithm, key);
      if (found) rows.push(found);
    }
    // Thousands of probes in a row would keep other callers waiting.
    await new Promise((resolve) => setImmediate(resolve));
  }
  return rows;
}
