// Signatures, of digests and of messages.
import { andThen, type Awaitable } from '../../../../common/awaitable.js';
import type { CryptoDriver, Offer, Sign, Verify } from '../driver.js';
import type { DriverKey } from '../key.js';
import { RFC8410 } from '../formats/groups.js';
import * as alg from '../psa/algorithm.js';
import { hashLength, hashNameOf } from '../psa/hashes.js';
import {
  bytesFor,
  curveOf,
  isEdwards,
  isKeyPair,
  isRsa,
  isUnstructured,
  isWeierstrass,
  type KeySpec,
} from '../psa/key-type.js';
import { algorithmName } from '../psa/names.js';
import * as refusal from '../refusal.js';
import { building, NO_KEY, type Planner, type Router } from '../router.js';
import { digestInfoPrefix, PKCS1_OVERHEAD } from '../modes/rsa-padding.js';
import { digestOf, planHash } from './digest.js';

const { ALG } = alg;

type Check = (key: DriverKey, input: Uint8Array, signature: Uint8Array) => Awaitable<void>;

function suits(algorithm: number, key: KeySpec): boolean {
  if (alg.isRsaSignature(algorithm)) return isRsa(key.type);
  if (alg.isEcdsa(algorithm)) return isWeierstrass(key.type);
  if (algorithm === ALG.PURE_EDDSA) return isEdwards(key.type);
  if (algorithm === ALG.ED25519PH) return curveOf(key) === 'ed25519';
  if (algorithm === ALG.ED448PH) return curveOf(key) === 'ed448';
  throw refusal.unknownAlgorithm(algorithm);
}

/** The least that the modulus of an RSA key must hold: RFC 8017, sections 9.1.1 and 9.2. */
function rsaEncodedLength(algorithm: number): number {
  if (alg.isRsaPss(algorithm)) return hashLength(algorithm) + 2;
  return (digestInfoPrefix(hashNameOf(algorithm))?.length ?? 0) + hashLength(algorithm) + PKCS1_OVERHEAD;
}

function checkUse(algorithm: number, key: KeySpec, input: 'hash' | 'message', needsPair: boolean): void {
  refusal.checkCategory(algorithm, alg.isSignature, 'a signature algorithm');
  const isHashless = alg.isSignHash(algorithm) && alg.hashOf(algorithm) === 0;
  const isRaw = algorithm === ALG.ECDSA || algorithm === ALG.RSA_PKCS1V15_SIGN;
  if (input === 'hash' ? algorithm === ALG.PURE_EDDSA || (isHashless && !isRaw) : isHashless) {
    throw refusal.invalidArgument(`${algorithmName(algorithm)} is not an algorithm for signing a ${input}.`);
  }
  if (!suits(algorithm, key) || (needsPair && !isKeyPair(key.type)))
    throw refusal.unsuitableKey(key, algorithm);
  if (alg.hashOf(algorithm) !== 0 && hashLength(algorithm) === 0) throw refusal.unknownAlgorithm(algorithm);
  if (isRsa(key.type) && rsaEncodedLength(algorithm) > bytesFor(key.bits)) {
    throw refusal.invalidArgument(
      `An RSA key of ${key.bits} bits is too small for ${algorithmName(algorithm)}.`,
    );
  }
}

function digestChecker(algorithm: number, key: KeySpec): (hash: Uint8Array) => Uint8Array {
  const expected = hashLength(algorithm);
  const keyLength = bytesFor(key.bits);
  return (hash) => {
    if (expected !== 0) {
      if (hash.length === expected) return hash;
      throw refusal.invalidArgument(
        `${algorithmName(algorithm)} needs a hash of ${expected} bytes, not ${hash.length}.`,
      );
    }
    // ECDSA reads no more of a digest than its curve is wide.
    if (algorithm === ALG.ECDSA) return hash.subarray(0, keyLength);
    if (hash.length <= keyLength - PKCS1_OVERHEAD) return hash;
    throw refusal.invalidArgument(`This key signs at most ${keyLength - PKCS1_OVERHEAD} raw bytes.`);
  };
}

function signatureLength(key: KeySpec): number {
  const curve = curveOf(key);
  if (curve === 'ed25519' || curve === 'ed448') return 2 * RFC8410[curve].length;
  return (curve ? 2 : 1) * bytesFor(key.bits);
}

function requireValid(isValid: boolean): void {
  if (!isValid) throw refusal.mismatch('signature');
}

function checking(verify: Verify, spec: KeySpec, prepare = (input: Uint8Array) => input): Check {
  const length = signatureLength(spec);
  return (key, input, signature) => {
    const prepared = prepare(input);
    return andThen(signature.length === length && verify(key, prepared, signature), requireValid);
  };
}

/** A driver's offer for digests, made into one for messages. */
async function hashingFirst<Rest extends Uint8Array[], Result>(
  router: Router,
  algorithm: number,
  offer: () => Offer<(key: DriverKey, hash: Uint8Array, ...rest: Rest) => Result>,
): Promise<((key: DriverKey, message: Uint8Array, ...rest: Rest) => Result) | undefined> {
  const run = alg.isSignHash(algorithm) && (await offer());
  const hash = run && (await planHash(router, alg.hashOf(algorithm), NO_KEY));
  return hash ? (key, message, ...rest) => run(key, digestOf(hash.run(), message), ...rest) : undefined;
}

export const planSignHash: Planner<Sign> = async (router, algorithm, spec) => {
  checkUse(algorithm, spec, 'hash', true);
  const checked = digestChecker(algorithm, spec);
  const route = await router.ask((driver) => driver.signHash?.(algorithm, spec));
  return building(
    route,
    (sign): Sign =>
      (key, hash) =>
        sign(key, checked(hash)),
  );
};

export const planVerifyHash: Planner<Check> = async (router, algorithm, spec) => {
  if (isUnstructured(spec.type)) throw refusal.unsupportedKey(spec, algorithm);
  checkUse(algorithm, spec, 'hash', false);
  const route = await router.ask((driver) => driver.verifyHash?.(algorithm, spec));
  return building(route, (verify) => checking(verify, spec, digestChecker(algorithm, spec)));
};

export const planSignMessage: Planner<Sign> = async (router, algorithm, spec) => {
  checkUse(algorithm, spec, 'message', true);
  return router.ask<Sign>(
    async (driver) =>
      (await driver.signMessage?.(algorithm, spec)) ??
      hashingFirst(router, algorithm, () => driver.signHash?.(algorithm, spec)),
  );
};

export const planVerifyMessage: Planner<Check> = async (router, algorithm, spec) => {
  checkUse(algorithm, spec, 'message', false);
  const offer = async (driver: CryptoDriver): Promise<Verify | undefined> =>
    (await driver.verifyMessage?.(algorithm, spec)) ??
    hashingFirst(router, algorithm, () => driver.verifyHash?.(algorithm, spec));
  return building(await router.ask(offer), (verify) => checking(verify, spec));
};
