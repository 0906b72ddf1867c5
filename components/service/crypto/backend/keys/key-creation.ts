// Import, generation and public keys.
import { andThen, type Awaitable, isPromise } from '../../../../common/awaitable.js';
import { NO_BYTES, ownCopy } from '../../../../common/bytes.js';
import type { KeyManagement } from '../driver.js';
import { toBigInt, withoutLeadingZeros } from '../formats/integer.js';
import type { Key } from '../key.js';
import { LIMITS } from '../limits.js';
import { ALG } from '../psa/algorithm.js';
import { isAsymmetric, isKeyPair, isPublicKey, isRsa, type KeySpec } from '../psa/key-type.js';
import { keyTypeName } from '../psa/names.js';
import { invalidArgument, notSupported } from '../refusal.js';
import { building, type Planner, type Router } from '../router.js';
import { drawKey } from './draw-key.js';
import { checkKeySpec, invalidData, readKey } from './key-data.js';

const USUAL_EXPONENT = 65537;

export const planKeys: Planner<KeyManagement> = (router, _algorithm, spec) =>
  router.ask((driver) => driver.keys?.(spec));

const planPublicKey: Planner<(key: Key) => Awaitable<Uint8Array>> = async (router, algorithm, spec) =>
  building(await planKeys(router, algorithm, spec), (keys) => (key: Key) => keys.publicKey(key));

export function importKey(router: Router, spec: KeySpec, data: Uint8Array): Awaitable<Key> {
  const key = readKey(spec, data);
  const refuse = (error: unknown): never => {
    key.release();
    throw error;
  };
  try {
    router.refuseWeak(ALG.NONE, key);
    if (!isAsymmetric(key.type)) return key;
    const isValid = andThen(router.route(planKeys, ALG.NONE, key), ({ run }) => run.isValid(key));
    const checked = andThen(isValid, (valid) => {
      if (!valid) throw invalidData(key);
      return key;
    });
    return isPromise(checked) ? checked.catch(refuse) : checked;
  } catch (error) {
    return refuse(error);
  }
}

/** For a key that is to be generated or derived. */
export function checkNewKey(router: Router, spec: KeySpec): void {
  if (isPublicKey(spec.type)) throw invalidArgument('A public key cannot be made alone; make a key pair.');
  checkKeySpec(spec);
  router.refuseWeak(ALG.NONE, spec);
}

function rsaExponent({ bits }: KeySpec, exponent: Uint8Array): number {
  const { minGeneratedRsaBits: min, maxGeneratedRsaBits: max } = LIMITS;
  if (bits < min || bits > max)
    throw notSupported(`A generated RSA key has ${min} to ${max} bits, not ${bits}.`);
  if (exponent.length === 0) return USUAL_EXPONENT;
  if (withoutLeadingZeros(exponent).length > 4)
    throw notSupported('A generated RSA key has an exponent below 2^32.');
  const value = Number(toBigInt(exponent));
  if (value < 3 || value % 2 === 0) throw invalidArgument('An RSA public exponent is odd, and at least 3.');
  return value;
}

export function generateKey(
  router: Router,
  spec: KeySpec,
  publicExponent: Uint8Array = NO_BYTES,
): Awaitable<Key> {
  checkNewKey(router, spec);
  if (!isRsa(spec.type) && publicExponent.length > 0)
    throw invalidArgument('Only an RSA key has a public exponent.');
  if (!isKeyPair(spec.type)) return drawKey(spec, router.random);
  const exponent = isRsa(spec.type) ? rsaExponent(spec, publicExponent) : 0;
  return andThen(router.route(planKeys, ALG.NONE, spec), ({ driver, run }) => {
    if (!run.generate) {
      if (isRsa(spec.type)) throw notSupported(`The driver ${driver} does not generate RSA keys.`);
      return drawKey(spec, router.random);
    }
    return andThen(run.generate(exponent), (data) => {
      try {
        return readKey(spec, data);
      } finally {
        data.fill(0);
      }
    });
  });
}

export function exportPublicKey(router: Router, key: Key): Awaitable<Uint8Array> {
  if (isPublicKey(key.type)) return ownCopy(key.data);
  if (!isKeyPair(key.type)) throw invalidArgument(`A key of type ${keyTypeName(key)} has no public part.`);
  return router.call(planPublicKey, ALG.NONE, key);
}
