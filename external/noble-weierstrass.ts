import {
  weierstrass,
  type WeierstrassPoint,
  type WeierstrassPointCons,
} from '@noble/curves/abstract/weierstrass.js';

export { ecdsa } from '@noble/curves/abstract/weierstrass.js';
export type Curve = WeierstrassPointCons<bigint>;
export type Point = WeierstrassPoint<bigint>;

/** The curves of SEC 2 version 2 that noble does not ship. */
const SMALL_CURVES = {
  secp192r1: {
    p: 2n ** 192n - 2n ** 64n - 1n,
    a: 2n ** 192n - 2n ** 64n - 4n,
    b: 0x64210519e59c80e70fa7e9ab72243049feb8deecc146b9b1n,
    Gx: 0x188da80eb03090f67cbf20eb43a18800f4ff0afd82ff1012n,
    Gy: 0x07192b95ffc8da78631011ed6b24cdd573f977a11e794811n,
    n: 0xffffffffffffffffffffffff99def836146bc9b1b4d22831n,
  },
  secp224r1: {
    p: 2n ** 224n - 2n ** 96n + 1n,
    a: 2n ** 224n - 2n ** 96n - 2n,
    b: 0xb4050a850c04b3abf54132565044b0b7d7bfd8ba270b39432355ffb4n,
    Gx: 0xb70e0cbd6bb4bf7f321390b94a03c1d356c21122343280d6115c1d21n,
    Gy: 0xbd376388b5f723fb4c22dfe6cd4375a05a07476444d5819985007e34n,
    n: 0xffffffffffffffffffffffffffff16a2e0b8f03e13dd29455c5c2a3dn,
  },
  secp192k1: {
    p: 0xfffffffffffffffffffffffffffffffffffffffeffffee37n,
    a: 0n,
    b: 3n,
    Gx: 0xdb4ff10ec057e9ae26b07d0280b7f4341da5d1b1eae06c7dn,
    Gy: 0x9b2f2f6d9c5628a7844163d015be86344082aa88d95e2f9dn,
    n: 0xfffffffffffffffffffffffe26f2fc170f69466a74defd8dn,
  },
};

const small = (name: keyof typeof SMALL_CURVES): Curve => weierstrass({ ...SMALL_CURVES[name], h: 1n });

const LOADERS = {
  secp192r1: async () => small('secp192r1'),
  secp224r1: async () => small('secp224r1'),
  secp192k1: async () => small('secp192k1'),
  secp256r1: async () => (await import('@noble/curves/nist.js')).p256.Point,
  secp384r1: async () => (await import('@noble/curves/nist.js')).p384.Point,
  secp521r1: async () => (await import('@noble/curves/nist.js')).p521.Point,
  secp256k1: async () => (await import('@noble/curves/secp256k1.js')).secp256k1.Point,
  brainpoolP256r1: async () => (await import('@noble/curves/misc.js')).brainpoolP256r1.Point,
  brainpoolP384r1: async () => (await import('@noble/curves/misc.js')).brainpoolP384r1.Point,
  brainpoolP512r1: async () => (await import('@noble/curves/misc.js')).brainpoolP512r1.Point,
};

const loaded = new Map<string, Promise<Curve>>();

export function loadCurve(name: keyof typeof LOADERS): Promise<Curve> {
  const curve = loaded.get(name) ?? LOADERS[name]();
  loaded.set(name, curve);
  return curve;
}
