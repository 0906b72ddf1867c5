// The public parameters of curves and of finite-field groups.
import {
  bytesFor,
  type CurveName,
  type KeySpec,
  type WeierstrassCurve,
  weierstrassCurveOf,
} from '../psa/key-type.js';
import { fromBigInt } from './integer.js';

/** From SEC 2 version 2 and RFC 5639. An OID is the hexadecimal of its DER content. */
export const WEIERSTRASS: Readonly<
  Record<WeierstrassCurve, { openssl: string; oid: string; order: bigint }>
> = {
  secp192r1: {
    openssl: 'prime192v1',
    oid: '2a8648ce3d030101',
    order: 0xffffffffffffffffffffffff99def836146bc9b1b4d22831n,
  },
  secp224r1: {
    openssl: 'secp224r1',
    oid: '2b81040021',
    order: 0xffffffffffffffffffffffffffff16a2e0b8f03e13dd29455c5c2a3dn,
  },
  secp256r1: {
    openssl: 'prime256v1',
    oid: '2a8648ce3d030107',
    order: 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n,
  },
  secp384r1: {
    openssl: 'secp384r1',
    oid: '2b81040022',
    order:
      0xffffffffffffffffffffffffffffffffffffffffffffffffc7634d81f4372ddf581a0db248b0a77aecec196accc52973n,
  },
  secp521r1: {
    openssl: 'secp521r1',
    oid: '2b81040023',
    order:
      0x1fffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffa51868783bf2f966b7fcc0148f709a5d03bb5c9b8899c47aebb6fb71e91386409n,
  },
  secp192k1: {
    openssl: 'secp192k1',
    oid: '2b8104001f',
    order: 0xfffffffffffffffffffffffe26f2fc170f69466a74defd8dn,
  },
  secp256k1: {
    openssl: 'secp256k1',
    oid: '2b8104000a',
    order: 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n,
  },
  brainpoolP256r1: {
    openssl: 'brainpoolP256r1',
    oid: '2b2403030208010107',
    order: 0xa9fb57dba1eea9bc3e660a909d838d718c397aa3b561a6f7901e0e82974856a7n,
  },
  brainpoolP384r1: {
    openssl: 'brainpoolP384r1',
    oid: '2b240303020801010b',
    order:
      0x8cb91e82a3386d280f5d6f7e50e641df152f7109ed5456b31f166e6cac0425a7cf3ab6af6b7fc3103b883202e9046565n,
  },
  brainpoolP512r1: {
    openssl: 'brainpoolP512r1',
    oid: '2b240303020801010d',
    order:
      0xaadd9db8dbe9c48b3fd4e6ae33c9fc07cb308db3b3c9d20ed6639cca70330870553e5c414ca92619418661197fac10471db1d381085ddaddb58796829ca90069n,
  },
};

/** From RFC 8410. Private and public keys have the same length. */
export const RFC8410: Readonly<
  Record<Exclude<CurveName, WeierstrassCurve>, { oid: string; length: number }>
> = {
  x25519: { oid: '2b656e', length: 32 },
  x448: { oid: '2b656f', length: 56 },
  ed25519: { oid: '2b6570', length: 32 },
  ed448: { oid: '2b6571', length: 57 },
};

export type Rfc8410Curve = keyof typeof RFC8410;

export const FFDH_GENERATOR = 2;

/** The X of each group in RFC 7919, appendix A. */
const FFDH_OFFSETS: Readonly<Record<number, bigint>> = {
  2048: 560316n,
  3072: 2625351n,
  4096: 5736041n,
  6144: 15705020n,
  8192: 10965728n,
};

const ffdhPrimes = new Map<number, bigint>();

/** floor(2^bits × e), from the series of 1/k!. */
function scaledE(bits: bigint): bigint {
  const guardBits = 64n;
  let sum = 0n;
  for (let term = 1n << (bits + guardBits), k = 1n; term > 0n; term /= k++) sum += term;
  return sum >> guardBits;
}

/** RFC 7919, appendix A: p = 2^b - 2^(b-64) + (floor(2^(b-130) × e) + X) × 2^64 - 1. */
export function ffdhPrime(bits: number): bigint {
  const b = BigInt(bits);
  const prime =
    ffdhPrimes.get(bits) ??
    (1n << b) - (1n << (b - 64n)) + ((scaledE(b - 130n) + FFDH_OFFSETS[bits]) << 64n) - 1n;
  ffdhPrimes.set(bits, prime);
  return prime;
}

/** A private key of a Weierstrass curve or FFDH group is at least 1, and less than this bound. */
export function scalarBound(key: KeySpec, less = 0n): Buffer {
  const curve = weierstrassCurveOf(key);
  return fromBigInt((curve ? WEIERSTRASS[curve].order : ffdhPrime(key.bits)) - less, bytesFor(key.bits));
}

/** RFC 7748, section 5: sets the fixed bits of an X25519 or X448 private key, in place. */
export function clampMontgomery(scalar: Uint8Array): Uint8Array {
  if (scalar.length === RFC8410.x25519.length) {
    scalar[0] &= 0xf8;
    scalar[31] = (scalar[31] & 0x7f) | 0x40;
  } else {
    scalar[0] &= 0xfc;
    scalar[55] |= 0x80;
  }
  return scalar;
}

/** Empty for a key that is not on a Weierstrass curve. */
export function openSslCurveName(key: KeySpec): string {
  const curve = weierstrassCurveOf(key);
  return curve ? WEIERSTRASS[curve].openssl : '';
}
