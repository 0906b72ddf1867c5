// What a key is most likely meant for, where its maker does not say.
import * as psa from '../backend/psa/algorithm.js';
import { Alg } from '../backend/psa/builders.js';
import * as types from '../backend/psa/key-type.js';
import type { KeyUsage } from '../key-store/usage-names.js';

const { KEY_TYPE } = types;

const BY_TYPE: Partial<Record<number, number>> = {
  [KEY_TYPE.HMAC]: Alg.hmac('sha256'),
  [KEY_TYPE.DERIVE]: Alg.hkdf('sha256'),
  [KEY_TYPE.PASSWORD]: Alg.pbkdf2Hmac('sha256'),
  [KEY_TYPE.AES]: Alg.gcm,
  [KEY_TYPE.ARIA]: Alg.gcm,
  [KEY_TYPE.CAMELLIA]: Alg.gcm,
  [KEY_TYPE.DES]: Alg.cbcPkcs7,
  [KEY_TYPE.CHACHA20]: Alg.chacha20Poly1305,
  [KEY_TYPE.XCHACHA20]: Alg.xchacha20Poly1305,
};

/** Signatures are those that `openssl dgst` expects by default. */
export function algorithmForType(type: number): number {
  if (types.isRsa(type)) return Alg.rsaPkcs1v15Sign('sha256');
  if (types.isDh(type)) return Alg.ffdh;
  if (types.isEdwards(type)) return Alg.eddsa;
  if (types.isMontgomery(type)) return Alg.ecdh;
  return types.isEcc(type) ? Alg.ecdsa('sha256') : (BY_TYPE[type] ?? Alg.none);
}

export function usageForAlgorithm(algorithm: number, type: number): KeyUsage[] {
  const isPublic = types.isPublicKey(type);
  if (algorithm === Alg.none) return [];
  if (psa.isSignature(algorithm) || psa.isMac(algorithm)) return isPublic ? ['verify'] : ['sign', 'verify'];
  if (psa.isCipher(algorithm) || psa.isAead(algorithm) || psa.isAsymmetricEncryption(algorithm)) {
    return isPublic ? ['encrypt'] : ['encrypt', 'decrypt'];
  }
  return psa.isKeyWrap(algorithm) ? ['wrap', 'unwrap'] : ['derive'];
}
