// How users name algorithms and key types in code.
import { TrustwireError } from '../../../../common/error.js';
import { suggestion } from '../../../../common/near-name.js';
import { ALG, isAead, isMac, withHash, withLength, withMinimumLength } from './algorithm.js';
import { HASHES, type HashName } from './hashes.js';
import {
  type CurveName,
  CURVES,
  DH_FAMILY_RFC7919,
  KEY_TYPE,
  type KeySpec,
  publicTypeOf,
} from './key-type.js';

function lookUp<Value>(table: Readonly<Record<string, Value>>, name: string, what: string): Value {
  if (Object.hasOwn(table, name)) return table[name];
  const near = suggestion(String(name), Object.keys(table));
  throw new TrustwireError('INVALID_ARGUMENT', `${JSON.stringify(name)} is not a known ${what}${near}.`);
}

function hash(name: HashName | 'any'): number {
  return name === 'any' ? ALG.ANY_HASH : lookUp<{ algorithm: number }>(HASHES, name, 'hash').algorithm;
}

function hashedOrAny(base: number): (hash: HashName | 'any') => number {
  return (name) => withHash(base, hash(name));
}

const hashed: (base: number) => (hash: HashName) => number = hashedOrAny;

function checkTagLength(algorithm: number, length: number): number {
  if ((isMac(algorithm) || isAead(algorithm)) && Number.isInteger(length) && length > 0 && length < 64) {
    return length;
  }
  throw new TrustwireError('INVALID_ARGUMENT', 'A tag length is 1 to 63 bytes, of a MAC or AEAD algorithm.');
}

/** PSA algorithm identifiers. The hash `'any'` makes a key policy that permits every hash. */
export const Alg = {
  none: ALG.NONE as number,
  hash: (name: HashName): number => hash(name),

  hmac: hashed(ALG.HMAC),
  cmac: ALG.CMAC as number,

  ecb: ALG.ECB_NO_PADDING as number,
  cbc: ALG.CBC_NO_PADDING as number,
  cbcPkcs7: ALG.CBC_PKCS7 as number,
  ctr: ALG.CTR as number,
  cfb: ALG.CFB as number,
  ofb: ALG.OFB as number,
  xts: ALG.XTS as number,
  ccmStarNoTag: ALG.CCM_STAR_NO_TAG as number,
  /** A policy that permits `ccmStarNoTag`, and CCM with a tag of 4, 8 or 16 bytes. */
  ccmStarAnyTag: ALG.CCM_STAR_ANY_TAG as number,
  /** ChaCha20 or XChaCha20, as the key says. */
  streamCipher: ALG.STREAM_CIPHER as number,

  gcm: ALG.GCM as number,
  ccm: ALG.CCM as number,
  chacha20Poly1305: ALG.CHACHA20_POLY1305 as number,
  xchacha20Poly1305: ALG.XCHACHA20_POLY1305 as number,
  /** A truncated MAC, or an AEAD with a shortened tag. */
  withTagLength: (algorithm: number, bytes: number): number =>
    withLength(algorithm, checkTagLength(algorithm, bytes)),
  /** A policy that permits a MAC or AEAD with a tag of this length or longer. */
  withMinTagLength: (algorithm: number, bytes: number): number =>
    withMinimumLength(algorithm, checkTagLength(algorithm, bytes)),

  kw: ALG.KW as number,
  kwp: ALG.KWP as number,

  ecdsa: hashedOrAny(ALG.ECDSA),
  /** Signs a digest of any length. */
  ecdsaRaw: ALG.ECDSA as number,
  deterministicEcdsa: hashedOrAny(ALG.DETERMINISTIC_ECDSA),
  rsaPkcs1v15Sign: hashedOrAny(ALG.RSA_PKCS1V15_SIGN),
  /** Signs the bytes given, with no DigestInfo around them. */
  rsaPkcs1v15SignRaw: ALG.RSA_PKCS1V15_SIGN as number,
  rsaPss: hashedOrAny(ALG.RSA_PSS),
  rsaPssAnySalt: hashedOrAny(ALG.RSA_PSS_ANY_SALT),
  /** Ed25519 or Ed448, as the key says. */
  eddsa: ALG.PURE_EDDSA as number,
  ed25519ph: ALG.ED25519PH as number,
  ed448ph: ALG.ED448PH as number,

  rsaPkcs1v15Crypt: ALG.RSA_PKCS1V15_CRYPT as number,
  rsaOaep: hashed(ALG.RSA_OAEP),

  /** Also X25519 and X448. */
  ecdh: ALG.ECDH as number,
  ffdh: ALG.FFDH as number,
  /** An agreement whose secret goes straight into a derivation. */
  keyAgreement: (agreement: number, derivation: number): number => (agreement | derivation) >>> 0,

  hkdf: hashed(ALG.HKDF),
  hkdfExtract: hashed(ALG.HKDF_EXTRACT),
  hkdfExpand: hashed(ALG.HKDF_EXPAND),
  tls12Prf: hashed(ALG.TLS12_PRF),
  tls12PskToMs: hashed(ALG.TLS12_PSK_TO_MS),
  tls12EcjpakeToPms: ALG.TLS12_ECJPAKE_TO_PMS as number,
  pbkdf2Hmac: hashed(ALG.PBKDF2_HMAC),
  pbkdf2AesCmac: ALG.PBKDF2_AES_CMAC_PRF_128 as number,

  jpake: ALG.JPAKE as number,
} as const;

function sized(type: number): (bits?: number) => KeySpec {
  return (bits = 0) => ({ type, bits });
}

/**
 * PSA key types with their sizes. Leave the size out to import a key of whatever size its data has,
 * or to generate one of the usual size.
 */
export const KeyType = {
  raw: sized(KEY_TYPE.RAW_DATA),
  hmac: sized(KEY_TYPE.HMAC),
  derive: sized(KEY_TYPE.DERIVE),
  password: sized(KEY_TYPE.PASSWORD),
  passwordHash: sized(KEY_TYPE.PASSWORD_HASH),
  pepper: sized(KEY_TYPE.PEPPER),
  aes: sized(KEY_TYPE.AES),
  aria: sized(KEY_TYPE.ARIA),
  camellia: sized(KEY_TYPE.CAMELLIA),
  /** 64 bits for DES; 128 or 192 for triple DES. */
  des: sized(KEY_TYPE.DES),
  chacha20: (): KeySpec => ({ type: KEY_TYPE.CHACHA20, bits: 256 }),
  xchacha20: (): KeySpec => ({ type: KEY_TYPE.XCHACHA20, bits: 256 }),
  /** A key pair. */
  rsa: sized(KEY_TYPE.RSA_KEY_PAIR),
  /** A key pair. */
  ecc(curve: CurveName): KeySpec {
    const { family, bits } = lookUp<{ family: number; bits: number }>(CURVES, curve, 'curve');
    return { type: KEY_TYPE.ECC_KEY_PAIR | family, bits };
  },
  /** A key pair in a group of RFC 7919. */
  ffdh: sized(KEY_TYPE.DH_KEY_PAIR | DH_FAMILY_RFC7919),
  /** The public half of a key pair's type. */
  publicOf: ({ type, bits }: KeySpec): KeySpec => ({ type: publicTypeOf(type), bits }),
} as const;

/** For clients to fill in before they generate or derive a key: on the wire, 0 bits is an error there. */
export function withUsualSize({ type, bits }: KeySpec): KeySpec {
  if (bits !== 0) return { type, bits };
  if (type === KEY_TYPE.DES) return { type, bits: 192 };
  return { type, bits: type === KEY_TYPE.RSA_KEY_PAIR || type === KeyType.ffdh().type ? 3072 : 256 };
}
