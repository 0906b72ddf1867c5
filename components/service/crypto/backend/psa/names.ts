// Algorithms and key types as text, for the command line, manifests and messages.
import { TrustwireError } from '../../../../common/error.js';
import { suggestion } from '../../../../common/near-name.js';
import * as psa from './algorithm.js';
import { Alg, KeyType } from './builders.js';
import { HASH_NAMES, HASHES } from './hashes.js';
import { CURVE_NAMES, curveOf, isAsymmetric, isPublicKey, type KeySpec, publicTypeOf } from './key-type.js';

const { ALG } = psa;

const PLAIN: Record<string, number> = {
  none: ALG.NONE,
  cmac: ALG.CMAC,
  ecb: ALG.ECB_NO_PADDING,
  cbc: ALG.CBC_NO_PADDING,
  'cbc-pkcs7': ALG.CBC_PKCS7,
  ctr: ALG.CTR,
  cfb: ALG.CFB,
  ofb: ALG.OFB,
  xts: ALG.XTS,
  'ccm-star-no-tag': ALG.CCM_STAR_NO_TAG,
  'ccm-star-any-tag': ALG.CCM_STAR_ANY_TAG,
  'stream-cipher': ALG.STREAM_CIPHER,
  gcm: ALG.GCM,
  ccm: ALG.CCM,
  'chacha20-poly1305': ALG.CHACHA20_POLY1305,
  'xchacha20-poly1305': ALG.XCHACHA20_POLY1305,
  kw: ALG.KW,
  kwp: ALG.KWP,
  'ecdsa-raw': ALG.ECDSA,
  'rsa-pkcs1v15-sign-raw': ALG.RSA_PKCS1V15_SIGN,
  eddsa: ALG.PURE_EDDSA,
  ed25519ph: ALG.ED25519PH,
  ed448ph: ALG.ED448PH,
  'rsa-pkcs1v15-crypt': ALG.RSA_PKCS1V15_CRYPT,
  ecdh: ALG.ECDH,
  ffdh: ALG.FFDH,
  'tls12-ecjpake-to-pms': ALG.TLS12_ECJPAKE_TO_PMS,
  'pbkdf2-aes-cmac': ALG.PBKDF2_AES_CMAC_PRF_128,
  jpake: ALG.JPAKE,
};

const HASHED: Record<string, number> = {
  hmac: ALG.HMAC,
  ecdsa: ALG.ECDSA,
  'deterministic-ecdsa': ALG.DETERMINISTIC_ECDSA,
  'rsa-pkcs1v15-sign': ALG.RSA_PKCS1V15_SIGN,
  'rsa-pss': ALG.RSA_PSS,
  'rsa-pss-any-salt': ALG.RSA_PSS_ANY_SALT,
  'rsa-oaep': ALG.RSA_OAEP,
  hkdf: ALG.HKDF,
  'hkdf-extract': ALG.HKDF_EXTRACT,
  'hkdf-expand': ALG.HKDF_EXPAND,
  'tls12-prf': ALG.TLS12_PRF,
  'tls12-psk-to-ms': ALG.TLS12_PSK_TO_MS,
  'pbkdf2-hmac': ALG.PBKDF2_HMAC,
};

/** Every algorithm that has a name of its own: all but tag lengths and combined agreements. */
export const ALGORITHMS: ReadonlyMap<string, number> = new Map([
  ...HASH_NAMES.map((hash) => [hash, HASHES[hash].algorithm] as const),
  ...Object.entries(PLAIN),
  ...Object.entries(HASHED).flatMap(([prefix, base]) => [
    ...HASH_NAMES.map((hash) => [`${prefix}-${hash}`, psa.withHash(base, HASHES[hash].algorithm)] as const),
    ...(psa.isSignature(base) ? [[`${prefix}-any`, psa.withHash(base, ALG.ANY_HASH)] as const] : []),
  ]),
]);

const algorithmNames = new Map([...ALGORITHMS].map(([name, algorithm]) => [algorithm, name]));

const SIZED_TYPES: Record<string, KeySpec> = {
  raw: KeyType.raw(),
  hmac: KeyType.hmac(),
  derive: KeyType.derive(),
  password: KeyType.password(),
  'password-hash': KeyType.passwordHash(),
  pepper: KeyType.pepper(),
  aes: KeyType.aes(),
  aria: KeyType.aria(),
  camellia: KeyType.camellia(),
  des: KeyType.des(),
  chacha20: KeyType.chacha20(),
  xchacha20: KeyType.xchacha20(),
  rsa: KeyType.rsa(),
  ffdh: KeyType.ffdh(),
};

const KEY_TYPES = new Map<string, KeySpec>([
  ...Object.entries(SIZED_TYPES),
  ...CURVE_NAMES.map((curve) => [curve, KeyType.ecc(curve)] as const),
  ...[192, 224, 256, 384, 521].map((bits) => [`p${bits}`, { ...KeyType.ecc('secp256r1'), bits }] as const),
  ['prime256v1', KeyType.ecc('secp256r1')],
]);

const hex = (value: number, digits: number): string => `0x${value.toString(16).padStart(digits, '0')}`;
const squeezed = (name: string): string => name.toLowerCase().replace(/[-_\s]/g, '');

/** Letter case, hyphens and underscores make no difference: SHA-256 is sha256. */
function find<Value>(table: ReadonlyMap<string, Value>, text: string): Value | undefined {
  const wanted = squeezed(text);
  for (const [name, value] of table) if (squeezed(name) === wanted) return value;
  return undefined;
}

function unknown(text: string, what: string, known: Iterable<string>, examples: string): TrustwireError {
  const hint = suggestion(text, known) || `; examples are ${examples}`;
  return new TrustwireError('INVALID_ARGUMENT', `${JSON.stringify(text)} is not a known ${what}${hint}.`);
}

/** Such as `ecdsa-sha256`, `gcm/8` (tag length), `gcm/8+` (at least), `ecdh+hkdf-sha256`, or hexadecimal. */
export function algorithmName(algorithm: number): string {
  let name = algorithmNames.get(algorithm);
  if (name) return name;
  if (psa.isMac(algorithm) || psa.isAead(algorithm)) {
    const length = psa.declaredLength(algorithm);
    name = algorithmNames.get(psa.withLength(algorithm, psa.isMac(algorithm) ? 0 : 16));
    if (name && length > 0) return `${name}/${length}${psa.isMinimumLength(algorithm) ? '+' : ''}`;
  } else if (psa.isKeyAgreement(algorithm)) {
    const parts = [psa.agreementOf(algorithm), psa.derivationOf(algorithm)].map((part) =>
      algorithmNames.get(part),
    );
    if (parts.every(Boolean)) return parts.join('+');
  }
  return hex(algorithm, 8);
}

export function parseAlgorithm(input: string): number {
  const text = input.trim();
  if (/^0x[0-9a-f]{1,8}$/i.test(text)) return Number(text);
  const named = (name: string): number => {
    const algorithm = find(ALGORITHMS, name);
    if (algorithm !== undefined) return algorithm;
    throw unknown(name, 'algorithm', ALGORITHMS.keys(), 'sha256, gcm, hmac-sha256 and ecdsa-sha256');
  };
  const whole = find(ALGORITHMS, text.replace(/512\/(224|256)$/, '512-$1'));
  if (whole !== undefined) return whole;
  const tagged = /^(.+)\/(\d+)(\+?)$/.exec(text);
  if (tagged)
    return (tagged[3] ? Alg.withMinTagLength : Alg.withTagLength)(named(tagged[1]), Number(tagged[2]));
  const combined = /^(ecdh|ffdh)\+(.+)$/i.exec(text);
  if (!combined || !psa.isKeyDerivation(named(combined[2]))) return named(text);
  return Alg.keyAgreement(named(combined[1]), named(combined[2]));
}

/** Such as `aes-256`, `secp256r1`, `rsa-2048-public`, or hexadecimal. */
export function keyTypeName(key: KeySpec): string {
  const suffix = isPublicKey(key.type) ? '-public' : '';
  const curve = curveOf(key);
  if (curve) return curve + suffix;
  const size = key.bits ? `-${key.bits}` : '';
  for (const [name, { type, bits }] of Object.entries(SIZED_TYPES)) {
    if (publicTypeOf(type) === publicTypeOf(key.type)) return name + (bits === key.bits ? '' : size) + suffix;
  }
  return hex(key.type, 4) + size;
}

export function parseKeyType(input: string): KeySpec {
  const text = input.trim();
  const numeric = /^(0x[0-9a-f]{1,4})(?:-(\d{1,6}))?$/i.exec(text);
  if (numeric) return { type: Number(numeric[1]), bits: Number(numeric[2] ?? 0) };
  const name = text.replace(/[-_]public$/i, '');
  let key = find(KEY_TYPES, name);
  const sized = /^(x?chacha20|\D+?)[-_]?(\d{1,6})$/i.exec(name);
  if (!key && sized) {
    const base = find(new Map(Object.entries(SIZED_TYPES)), sized[1]);
    key = base && { type: base.type, bits: Number(sized[2]) };
  }
  if (key && name === text) return key;
  if (key && isAsymmetric(key.type)) return KeyType.publicOf(key);
  throw unknown(text, 'key type', KEY_TYPES.keys(), 'aes-256, secp256r1, ed25519 and rsa-3072');
}
