// The checks on key types, sizes and data that need no driver.
import { integer, readIntegers, sequence } from '../formats/der.js';
import { clampMontgomery, RFC8410, type Rfc8410Curve, scalarBound } from '../formats/groups.js';
import { bitLength, isLess, isZero } from '../formats/integer.js';
import { Key } from '../key.js';
import { LIMITS } from '../limits.js';
import * as psa from '../psa/key-type.js';
import { keyTypeName } from '../psa/names.js';
import { invalidArgument, notSupported } from '../refusal.js';

const { KEY_TYPE } = psa;

const ANY_SIZE: readonly number[] = [
  KEY_TYPE.RAW_DATA,
  KEY_TYPE.HMAC,
  KEY_TYPE.DERIVE,
  KEY_TYPE.PASSWORD,
  KEY_TYPE.PASSWORD_HASH,
  KEY_TYPE.PEPPER,
];

function unsupportedType(key: psa.KeySpec): Error {
  return notSupported(`Keys of type ${keyTypeName(key)} are not supported.`);
}

export function invalidData(key: psa.KeySpec): Error {
  return invalidArgument(`The data is not a valid key of type ${keyTypeName(key)} in PSA's format.`);
}

function checkUnstructured(key: psa.KeySpec): void {
  const single = psa.CIPHER_KEY_BITS.get(key.type);
  if (!single && !ANY_SIZE.includes(key.type)) throw unsupportedType(key);
  if (key.bits > LIMITS.maxKeyBits) throw notSupported(`A key has at most ${LIMITS.maxKeyBits} bits.`);
  if (key.bits % 8 !== 0)
    throw invalidArgument(`A key of this type is whole bytes, which ${key.bits} bits are not.`);
  const hasXts = psa.blockLength(key.type) === 16;
  if (!single || single.includes(key.bits) || (hasXts && single.includes(key.bits / 2))) return;
  const sizes = `${single.join(' or ')} bits${hasXts ? ' (twice that for XTS)' : ''}`;
  throw invalidArgument(`A key of type ${keyTypeName({ ...key, bits: 0 })} has ${sizes}, not ${key.bits}.`);
}

/** Checks that keys of this type and size can exist here. */
export function checkKeySpec(key: psa.KeySpec): void {
  const { type, bits } = key;
  if (bits === 0) throw invalidArgument('A key cannot have 0 bits.');
  if (psa.isUnstructured(type)) return checkUnstructured(key);
  if (psa.isRsa(type)) {
    if (bits % 8 === 0 && bits >= LIMITS.minRsaBits && bits <= LIMITS.maxRsaBits) return;
    throw notSupported(
      `An RSA key has ${LIMITS.minRsaBits} to ${LIMITS.maxRsaBits} bits, in whole bytes, not ${bits}.`,
    );
  }
  const isFfdh = psa.isDh(type) && psa.familyOf(type) === psa.DH_FAMILY_RFC7919;
  if (!(isFfdh ? psa.FFDH_BITS.some((size) => size === bits) : psa.curveOf(key))) throw unsupportedType(key);
}

/** The length of any key but RSA's, in its export format. */
export function keyLength(key: psa.KeySpec): number {
  const length = psa.bytesFor(key.bits);
  if (psa.isWeierstrass(key.type)) return psa.isPublicKey(key.type) ? 1 + 2 * length : length;
  const curve = psa.curveOf(key);
  return curve ? RFC8410[curve as Rfc8410Curve].length : length;
}

const isScalar = (key: psa.KeySpec, data: Uint8Array): boolean =>
  !isZero(data) && isLess(data, scalarBound(key));

/** All but whether a point is on its curve. */
export function isWellFormedEcc(key: psa.KeySpec, data: Uint8Array): boolean {
  if (data.length !== keyLength(key)) return false;
  if (!psa.isWeierstrass(key.type)) return true;
  return psa.isPublicKey(key.type) ? data[0] === 4 : isScalar(key, data);
}

/** RFC 7919, section 5.1: 1 < Y < p - 1. */
export function isFfdhPublicKey(key: psa.KeySpec, data: Uint8Array): boolean {
  return data.length === keyLength(key) && bitLength(data) > 1 && isLess(data, scalarBound(key, 1n));
}

function readRsa(type: number, data: Uint8Array): Key {
  const isPair = psa.isKeyPair(type);
  const numbers = readIntegers(data, isPair ? 9 : 2);
  if (!numbers || (isPair && numbers[0].length > 0)) throw invalidData({ type, bits: 0 });
  const [modulus, exponent] = numbers.slice(isPair ? 1 : 0);
  const spec = { type, bits: bitLength(modulus) };
  checkKeySpec(spec);
  if (numbers.some((number) => number.length > modulus.length)) throw invalidData(spec);
  if (exponent.length > LIMITS.maxRsaExponentBytes) {
    throw notSupported(`An RSA public exponent has at most ${LIMITS.maxRsaExponentBytes} bytes.`);
  }
  const parts = numbers.map(integer);
  const canonical = sequence(...parts);
  const key = new Key(spec, canonical);
  [canonical, ...parts].forEach((bytes) => bytes.fill(0));
  return key;
}

function readEcc({ type, bits }: psa.KeySpec, data: Uint8Array): Key {
  const sizes = psa.CURVE_NAMES.map((name) => psa.CURVES[name]).filter(
    ({ family }) => family === psa.familyOf(type),
  );
  if (sizes.length === 0) throw unsupportedType({ type, bits });
  const spec = sizes
    .map((size) => ({ type, bits: size.bits }))
    .find((size) => keyLength(size) === data.length);
  if (!spec || !isWellFormedEcc(spec, data)) throw invalidData({ type, bits });
  const key = new Key(spec, data);
  if (psa.isMontgomery(type) && psa.isKeyPair(type)) clampMontgomery(key.data);
  return key;
}

function readAny(stated: psa.KeySpec, data: Uint8Array): Key {
  const { type } = stated;
  if (psa.isRsa(type)) return readRsa(type, data);
  if (psa.isEcc(type)) return readEcc(stated, data);
  const spec = { type, bits: 8 * data.length };
  if (psa.isDh(type) && stated.bits !== 0 && stated.bits !== spec.bits) throw invalidData(stated);
  checkKeySpec(spec);
  if (psa.isDh(type) && !(psa.isKeyPair(type) ? isScalar : isFfdhPublicKey)(spec, data))
    throw invalidData(spec);
  return new Key(spec, data);
}

/** The key that `data` holds, in the export format. A driver has yet to say that an asymmetric one is sound. */
export function readKey(stated: psa.KeySpec, data: Uint8Array): Key {
  if (data.length === 0) throw invalidArgument('The key data is empty.');
  if (stated.bits > LIMITS.maxKeyBits) throw notSupported(`A key has at most ${LIMITS.maxKeyBits} bits.`);
  const key = readAny(stated, data);
  if (stated.bits === 0 || stated.bits === key.bits) return key;
  key.release();
  throw invalidArgument(`The key has ${key.bits} bits, not the ${stated.bits} that its attributes say.`);
}
