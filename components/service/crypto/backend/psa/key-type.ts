// Key types: PSA Crypto API 1.4, appendix "Algorithm and key type encoding".

/** The ECC and DH types are listed without their family, which is the low byte. */
export const KEY_TYPE = {
  NONE: 0,
  RAW_DATA: 0x1001,
  HMAC: 0x1100,
  DERIVE: 0x1200,
  PASSWORD: 0x1203,
  PASSWORD_HASH: 0x1205,
  PEPPER: 0x1206,
  CHACHA20: 0x2004,
  XCHACHA20: 0x2007,
  DES: 0x2301,
  AES: 0x2400,
  CAMELLIA: 0x2403,
  ARIA: 0x2406,
  RSA_PUBLIC_KEY: 0x4001,
  RSA_KEY_PAIR: 0x7001,
  ECC_PUBLIC_KEY: 0x4100,
  ECC_KEY_PAIR: 0x7100,
  DH_PUBLIC_KEY: 0x4200,
  DH_KEY_PAIR: 0x7200,
} as const;

/** The sizes of each cipher's key. For XTS, a key is two of them. */
export const CIPHER_KEY_BITS: ReadonlyMap<number, readonly number[]> = new Map([
  [KEY_TYPE.AES, [128, 192, 256]],
  [KEY_TYPE.ARIA, [128, 192, 256]],
  [KEY_TYPE.CAMELLIA, [128, 192, 256]],
  [KEY_TYPE.DES, [64, 128, 192]],
  [KEY_TYPE.CHACHA20, [256]],
  [KEY_TYPE.XCHACHA20, [256]],
]);

export const ECC_FAMILY = {
  SECP_R1: 0x12,
  SECP_K1: 0x17,
  BRAINPOOL_P_R1: 0x30,
  MONTGOMERY: 0x41,
  TWISTED_EDWARDS: 0x42,
} as const;

export const DH_FAMILY_RFC7919 = 0x03;
export const FFDH_BITS = [2048, 3072, 4096, 6144, 8192] as const;

/** A PSA key type with a size. Where a key is imported, 0 bits means "as the data says". */
export interface KeySpec {
  readonly type: number;
  readonly bits: number;
}

export const CURVES = {
  secp192r1: { family: ECC_FAMILY.SECP_R1, bits: 192 },
  secp224r1: { family: ECC_FAMILY.SECP_R1, bits: 224 },
  secp256r1: { family: ECC_FAMILY.SECP_R1, bits: 256 },
  secp384r1: { family: ECC_FAMILY.SECP_R1, bits: 384 },
  secp521r1: { family: ECC_FAMILY.SECP_R1, bits: 521 },
  secp192k1: { family: ECC_FAMILY.SECP_K1, bits: 192 },
  secp256k1: { family: ECC_FAMILY.SECP_K1, bits: 256 },
  brainpoolP256r1: { family: ECC_FAMILY.BRAINPOOL_P_R1, bits: 256 },
  brainpoolP384r1: { family: ECC_FAMILY.BRAINPOOL_P_R1, bits: 384 },
  brainpoolP512r1: { family: ECC_FAMILY.BRAINPOOL_P_R1, bits: 512 },
  x25519: { family: ECC_FAMILY.MONTGOMERY, bits: 255 },
  x448: { family: ECC_FAMILY.MONTGOMERY, bits: 448 },
  ed25519: { family: ECC_FAMILY.TWISTED_EDWARDS, bits: 255 },
  ed448: { family: ECC_FAMILY.TWISTED_EDWARDS, bits: 448 },
} as const;

export type CurveName = keyof typeof CURVES;
export type WeierstrassCurve = Exclude<CurveName, 'x25519' | 'x448' | 'ed25519' | 'ed448'>;

export const CURVE_NAMES = Object.keys(CURVES) as CurveName[];

export const isUnstructured = (type: number): boolean => type >>> 12 === 1 || type >>> 12 === 2;
export const isPublicKey = (type: number): boolean => type >>> 12 === 4;
export const isKeyPair = (type: number): boolean => type >>> 12 === 7;
export const isAsymmetric = (type: number): boolean => isPublicKey(type) || isKeyPair(type);
export const publicTypeOf = (type: number): number => (isKeyPair(type) ? type & ~0x3000 : type);
export const isRsa = (type: number): boolean => publicTypeOf(type) === KEY_TYPE.RSA_PUBLIC_KEY;
export const isEcc = (type: number): boolean => (publicTypeOf(type) & ~0xff) === KEY_TYPE.ECC_PUBLIC_KEY;
export const isDh = (type: number): boolean => (publicTypeOf(type) & ~0xff) === KEY_TYPE.DH_PUBLIC_KEY;
export const familyOf = (type: number): number => type & 0xff;
export const isEdwards = (type: number): boolean =>
  isEcc(type) && familyOf(type) === ECC_FAMILY.TWISTED_EDWARDS;
export const isMontgomery = (type: number): boolean =>
  isEcc(type) && familyOf(type) === ECC_FAMILY.MONTGOMERY;
export const isWeierstrass = (type: number): boolean => isEcc(type) && (familyOf(type) & 0xc0) === 0;

/** PSA_BLOCK_CIPHER_BLOCK_LENGTH: 1 for a stream cipher, and 0 for a key that is no cipher's. */
export function blockLength(type: number): number {
  return type >>> 12 === 2 ? 1 << ((type >>> 8) & 7) : 0;
}

export function curveOf({ type, bits }: KeySpec): CurveName | undefined {
  if (!isEcc(type)) return undefined;
  return CURVE_NAMES.find((name) => CURVES[name].family === familyOf(type) && CURVES[name].bits === bits);
}

export function weierstrassCurveOf(key: KeySpec): WeierstrassCurve | undefined {
  return isWeierstrass(key.type) ? (curveOf(key) as WeierstrassCurve | undefined) : undefined;
}

export function bytesFor(bits: number): number {
  return Math.ceil(bits / 8);
}
