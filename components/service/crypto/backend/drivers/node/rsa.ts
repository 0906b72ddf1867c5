import * as crypto from 'node:crypto';
import { andThen, type Awaitable } from '../../../../../common/awaitable.js';
import { equalBytes } from '../../../../../common/bytes.js';
import type { Decrypt, Encrypt, KeyManagement, Sign, Verify } from '../../driver.js';
import { integer, readIntegers, sequence } from '../../formats/der.js';
import { toBigInt } from '../../formats/integer.js';
import { toKeyObject } from '../../formats/key-file.js';
import type { DriverKey } from '../../key.js';
import * as padding from '../../modes/rsa-padding.js';
import { ALG, hashOf, isRsaPss, withoutHash } from '../../psa/algorithm.js';
import { isKeyPair, type KeySpec } from '../../psa/key-type.js';
import type { SlowWork } from '../../slow-work/slow-work.js';
import { attempt } from '../attempt.js';
import { nodeHashOf } from './digests.js';

const { RSA_NO_PADDING, RSA_PKCS1_OAEP_PADDING, RSA_PKCS1_PADDING } = crypto.constants;

/** A private operation of this size takes about a millisecond; larger ones leave the event loop. */
const MAX_INLINE_BITS = 2048;

export function generateRsa(modulusLength: number, publicExponent: number): Uint8Array {
  const { privateKey } = crypto.generateKeyPairSync('rsa', { modulusLength, publicExponent });
  return privateKey.export({ type: 'pkcs1', format: 'der' });
}

/** The raw private operation, or OAEP decryption where a hash is given. */
export function rsaPrivate(
  key: crypto.KeyObject,
  input: Uint8Array,
  oaepHash?: string,
  oaepLabel?: Uint8Array,
): Uint8Array | undefined {
  const options = oaepHash
    ? { padding: RSA_PKCS1_OAEP_PADDING, oaepHash, oaepLabel }
    : { padding: RSA_NO_PADDING };
  return attempt(() => crypto.privateDecrypt({ key, ...options }, input));
}

function applyPrivate(
  work: SlowWork,
  key: DriverKey,
  ...rest: [input: Uint8Array, oaepHash?: string, oaepLabel?: Uint8Array]
): Awaitable<Uint8Array | undefined> {
  const object = key.prepared(toKeyObject);
  return key.bits > MAX_INLINE_BITS ? work.run('rsaPrivate', object, ...rest) : rsaPrivate(object, ...rest);
}

/** The relations of RFC 8017, sections 3.1 and 3.2. The factors are not tested for primality. */
function isValid({ type, data }: DriverKey): boolean {
  const numbers = (isKeyPair(type) ? readIntegers(data, 9)?.slice(1) : readIntegers(data, 2)) ?? [];
  const [n, e, d, p, q, dP, dQ, qInverse] = numbers.map(toBigInt);
  if (n % 2n === 0n || e % 2n === 0n || e < 3n) return false;
  if (!isKeyPair(type)) return true;
  const fits = (prime: bigint, exponent: bigint): boolean =>
    prime > 2n && d % (prime - 1n) === exponent && (e * exponent) % (prime - 1n) === 1n;
  return p * q === n && fits(p, dP) && fits(q, dQ) && qInverse < p && (q * qInverse) % p === 1n;
}

export function rsaKeys(work: SlowWork, { bits }: KeySpec): KeyManagement {
  return {
    isValid,
    generate: (publicExponent) => work.run('generateRsa', bits, publicExponent),
    publicKey: ({ data }) => sequence(...(readIntegers(data, 9) ?? []).slice(1, 3).map(integer)),
  };
}

interface SignatureEncoding {
  encode(digest: Uint8Array, length: number): Uint8Array;
  matches(digest: Uint8Array, encoded: Uint8Array): boolean;
}

function signatureEncoding(algorithm: number): SignatureEncoding | undefined {
  const hash = nodeHashOf(algorithm);
  if (hash && isRsaPss(algorithm)) {
    const anySalt = withoutHash(algorithm) === ALG.RSA_PSS_ANY_SALT;
    return {
      encode: (digest, length) => padding.encodePss(hash, digest, length),
      matches: (digest, encoded) => padding.isPssOf(hash, digest, encoded, anySalt),
    };
  }
  const prefix = padding.digestInfoPrefix(hash);
  if (!prefix || (!hash && hashOf(algorithm) !== 0)) return undefined;
  const encode = (digest: Uint8Array, length: number): Buffer =>
    padding.encodePkcs1Signature(prefix, digest, length);
  return { encode, matches: (digest, encoded) => equalBytes(encoded, encode(digest, encoded.length)) };
}

export function rsaSign(work: SlowWork, algorithm: number): Sign | undefined {
  const encoding = signatureEncoding(algorithm);
  if (!encoding) return undefined;
  return (key, digest) =>
    andThen(applyPrivate(work, key, encoding.encode(digest, key.bits / 8)), (signature) => {
      if (!signature) throw new Error('OpenSSL could not make an RSA signature.');
      return signature;
    });
}

export function rsaVerify(algorithm: number): Verify | undefined {
  const encoding = signatureEncoding(algorithm);
  if (!encoding) return undefined;
  return (key, digest, signature) => {
    const options = { key: key.prepared(toKeyObject), padding: RSA_NO_PADDING };
    const encoded = attempt(() => crypto.publicEncrypt(options, signature));
    return encoded !== undefined && encoding.matches(digest, encoded);
  };
}

export function rsaEncrypt(algorithm: number): Encrypt | undefined {
  if (algorithm === ALG.RSA_PKCS1V15_CRYPT) {
    return (key, input) =>
      crypto.publicEncrypt({ key: key.prepared(toKeyObject), padding: RSA_PKCS1_PADDING }, input);
  }
  const oaepHash = nodeHashOf(algorithm);
  if (!oaepHash) return undefined;
  return (key, input, oaepLabel) =>
    crypto.publicEncrypt(
      { key: key.prepared(toKeyObject), padding: RSA_PKCS1_OAEP_PADDING, oaepHash, oaepLabel },
      input,
    );
}

export function rsaDecrypt(work: SlowWork, algorithm: number): Decrypt | undefined {
  if (algorithm === ALG.RSA_PKCS1V15_CRYPT) {
    return (key, input) =>
      andThen(applyPrivate(work, key, input), (encoded) => encoded && padding.decodePkcs1Encryption(encoded));
  }
  const oaepHash = nodeHashOf(algorithm);
  return oaepHash && ((key, input, label) => applyPrivate(work, key, input, oaepHash, label));
}
