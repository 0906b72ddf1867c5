// Algorithm identifiers: PSA Crypto API 1.4, appendix "Algorithm and key type encoding".
import { hashLength } from './hashes.js';
import { blockLength, KEY_TYPE } from './key-type.js';

/** Those that take a hash are listed without it: add it with `withHash`. */
export const ALG = {
  NONE: 0,
  SHA_256: 0x02000009,
  ANY_HASH: 0x020000ff,
  HMAC: 0x03800000,
  CMAC: 0x03c00200,
  STREAM_CIPHER: 0x04800100,
  CTR: 0x04c01000,
  CFB: 0x04c01100,
  OFB: 0x04c01200,
  CCM_STAR_NO_TAG: 0x04c01300,
  CCM_STAR_ANY_TAG: 0x04c09300,
  XTS: 0x0440ff00,
  ECB_NO_PADDING: 0x04404400,
  CBC_NO_PADDING: 0x04404000,
  CBC_PKCS7: 0x04404100,
  CCM: 0x05500100,
  GCM: 0x05500200,
  CHACHA20_POLY1305: 0x05100500,
  XCHACHA20_POLY1305: 0x05100600,
  RSA_PKCS1V15_SIGN: 0x06000200,
  RSA_PSS: 0x06000300,
  RSA_PSS_ANY_SALT: 0x06001300,
  ECDSA: 0x06000600,
  DETERMINISTIC_ECDSA: 0x06000700,
  PURE_EDDSA: 0x06000800,
  ED25519PH: 0x0600090b,
  ED448PH: 0x06000915,
  RSA_PKCS1V15_CRYPT: 0x07000200,
  RSA_OAEP: 0x07000300,
  HKDF: 0x08000100,
  TLS12_PRF: 0x08000200,
  TLS12_PSK_TO_MS: 0x08000300,
  HKDF_EXTRACT: 0x08000400,
  HKDF_EXPAND: 0x08000500,
  TLS12_ECJPAKE_TO_PMS: 0x08000609,
  PBKDF2_HMAC: 0x08800100,
  PBKDF2_AES_CMAC_PRF_128: 0x08800200,
  FFDH: 0x09010000,
  ECDH: 0x09020000,
  JPAKE: 0x0a000100,
  KW: 0x0b400100,
  KWP: 0x0bc00200,
} as const;

const LENGTH_BITS = 0x003f0000;
const AT_LEAST_BIT = 0x00008000;

const inCategory =
  (category: number) =>
  (algorithm: number): boolean =>
    ((algorithm >>> 24) & 0x7f) === category;

export const isHash = inCategory(0x02);
export const isMac = inCategory(0x03);
export const isCipher = inCategory(0x04);
export const isAead = inCategory(0x05);
export const isSignature = inCategory(0x06);
export const isAsymmetricEncryption = inCategory(0x07);
export const isKeyDerivation = inCategory(0x08);
export const isKeyAgreement = inCategory(0x09);
export const isPake = inCategory(0x0a);
export const isKeyWrap = inCategory(0x0b);

/** PSA_ALG_GET_HASH: 0 where there is none. */
export function hashOf(algorithm: number): number {
  return algorithm & 0xff ? 0x02000000 | (algorithm & 0xff) : 0;
}

export function withoutHash(algorithm: number): number {
  return (algorithm & ~0xff) >>> 0;
}

export function withHash(algorithm: number, hash: number): number {
  return (withoutHash(algorithm) | (hash & 0xff)) >>> 0;
}

export function isHmac(algorithm: number): boolean {
  return withoutHash(withLength(algorithm, 0)) === ALG.HMAC;
}

export function isEcdsa(algorithm: number): boolean {
  return (algorithm & ~0x1ff) === ALG.ECDSA;
}

export function isRsaPss(algorithm: number): boolean {
  return (algorithm & ~0x10ff) === ALG.RSA_PSS;
}

export function isRsaSignature(algorithm: number): boolean {
  return isRsaPss(algorithm) || withoutHash(algorithm) === ALG.RSA_PKCS1V15_SIGN;
}

function isHashEddsa(algorithm: number): boolean {
  return withoutHash(algorithm) === withoutHash(ALG.ED25519PH);
}

/** Signs a digest: with a named hash, or raw. */
export function isSignHash(algorithm: number): boolean {
  return isRsaSignature(algorithm) || isEcdsa(algorithm) || isHashEddsa(algorithm);
}

/** PSA_ALG_IS_HASH_AND_SIGN: the algorithms for which a policy may say "any hash". */
export function isHashAndSign(algorithm: number): boolean {
  return isSignHash(algorithm) && hashOf(algorithm) !== 0;
}

export function isRawKeyAgreement(algorithm: number): boolean {
  return isKeyAgreement(algorithm) && (algorithm & 0x0080ffff) === 0;
}

/** The raw agreement in an agreement that is combined with a derivation. */
export function agreementOf(algorithm: number): number {
  return (algorithm & 0xff7f0000) >>> 0;
}

/** The derivation in an agreement that is combined with one. */
export function derivationOf(algorithm: number): number {
  return (algorithm & 0xfe80ffff) >>> 0;
}

/** The length written into a MAC or AEAD algorithm. For a MAC, 0 means its full length. */
export function declaredLength(algorithm: number): number {
  return (algorithm & LENGTH_BITS) >>> 16;
}

/** A MAC or AEAD algorithm with exactly this tag length. With 0, what its variants have in common. */
export function withLength(algorithm: number, length: number): number {
  return ((algorithm & ~(LENGTH_BITS | AT_LEAST_BIT)) | ((length << 16) & LENGTH_BITS)) >>> 0;
}

export function withMinimumLength(algorithm: number, length: number): number {
  return (withLength(algorithm, length) | AT_LEAST_BIT) >>> 0;
}

/** A policy that permits a MAC or AEAD tag of its declared length or longer. */
export function isMinimumLength(algorithm: number): boolean {
  return (isMac(algorithm) || isAead(algorithm)) && (algorithm & AT_LEAST_BIT) !== 0;
}

/** Valid in a policy only. */
export function isWildcard(algorithm: number): boolean {
  return (
    hashOf(algorithm) === ALG.ANY_HASH || isMinimumLength(algorithm) || algorithm === ALG.CCM_STAR_ANY_TAG
  );
}

/** PSA_MAC_LENGTH: 0 where it cannot be told. */
export function macLength(algorithm: number, keyType: number): number {
  return declaredLength(algorithm) || (isHmac(algorithm) ? hashLength(algorithm) : blockLength(keyType));
}

/** PSA_CIPHER_IV_LENGTH and PSA_AEAD_NONCE_LENGTH: the length that the service generates. */
export function ivLength(algorithm: number, keyType: number): number {
  if (keyType === KEY_TYPE.XCHACHA20) return 24;
  if (keyType === KEY_TYPE.CHACHA20) return 12;
  if (isAead(algorithm)) return withLength(algorithm, 16) === ALG.CCM ? 13 : 12;
  if (algorithm === ALG.CCM_STAR_NO_TAG) return 13;
  return algorithm === ALG.ECB_NO_PADDING ? 0 : blockLength(keyType);
}
