import type { KeyObject } from 'node:crypto';
import { equalBytes, toHex } from '../../common/bytes.js';
import { TrustwireError } from '../../common/error.js';
import { digestOf } from './digest.js';
import { FLAG, type Image, parseImage, SIGNATURE_TLVS, TLV, type Tlv } from './format.js';
import { Checks } from './hardening.js';
import { embeddedFormOf, keyHashOf, type KeyInput, publicKeyOf, signatureTlvOf } from './keys.js';
import { isValidSignature } from './signature.js';

export interface VerifyImageOptions {
  /** The keys that are trusted. */
  readonly keys: readonly KeyInput[];
  /** Also passes an image that has a correct hash and no signature. */
  readonly allowUnsigned?: boolean;
}

export interface VerifiedImage extends Image {
  /** SHA-256 of the signed bytes. */
  readonly digest: Uint8Array;
  /** SHA-256 of the key that signed it, as MCUboot hashes keys. Absent for an unsigned image. */
  readonly signer?: Uint8Array;
}

interface Hash {
  readonly algorithm: string;
  readonly value: Uint8Array;
}

const HASH_NAMES: Partial<Record<number, string>> = {
  [TLV.SHA256]: 'sha256',
  [TLV.SHA384]: 'sha384',
  [TLV.SHA512]: 'sha512',
};

function refusal(message: string): TrustwireError {
  return new TrustwireError('INVALID_SIGNATURE', message);
}

async function checkHash(image: Image, signed: Uint8Array, checks: Checks): Promise<Hash> {
  const stated = image.unprotectedTlvs.find((tlv) => HASH_NAMES[tlv.type]);
  const algorithm = stated && HASH_NAMES[stated.type];
  if (!algorithm) throw refusal('The image holds no hash of itself, so it is damaged.');
  const value = await digestOf(signed, algorithm);
  if (!checks.passes(() => equalBytes(value, stated.value)))
    throw refusal('The image does not match its hash: it was changed or damaged.');
  return { algorithm, value };
}

function namesKey({ type, value }: Tlv, key: KeyObject, hash: Hash): boolean {
  if (type === TLV.KEYHASH) return equalBytes(value, keyHashOf(key, hash.algorithm));
  return type === TLV.PUBKEY && equalBytes(value, embeddedFormOf(key));
}

/** imgtool can pad an ECDSA signature with zeros to a fixed length. */
function withoutPadding(der: Uint8Array): Uint8Array {
  const length = der[1] + 2;
  return der.subarray(length).every((byte) => byte === 0) ? der.subarray(0, length) : der;
}

async function isSignedBy(key: KeyObject, image: Image, signed: Uint8Array, hash: Hash): Promise<boolean> {
  const type = signatureTlvOf(key);
  const isPure = image.unprotectedTlvs.some((tlv) => tlv.type === TLV.SIG_PURE);
  const message = type === TLV.ED25519 && !isPure ? hash.value : signed;
  // One attempt for each key, so that an image full of signatures costs no more than any other.
  const afterName = image.unprotectedTlvs.slice(
    image.unprotectedTlvs.findIndex((tlv) => namesKey(tlv, key, hash)),
  );
  const signature = afterName.find((tlv) => tlv.type === type)?.value;
  if (!signature) return false;
  return isValidSignature(
    key,
    message,
    type === TLV.ECDSA_SIG ? withoutPadding(signature) : signature,
    'pss',
  );
}

async function checkSignature(
  image: Image,
  signed: Uint8Array,
  hash: Hash,
  keys: KeyObject[],
  checks: Checks,
): Promise<KeyObject> {
  if (keys.length === 0)
    throw refusal('The image is signed, and no key is trusted here; add the public key.');
  const key = keys.find((trusted) => image.unprotectedTlvs.some((tlv) => namesKey(tlv, trusted, hash)));
  if (!key) {
    const named = image.unprotectedTlvs.find((tlv) => tlv.type === TLV.KEYHASH);
    const which = named ? ` (hash ${toHex(named.value.subarray(0, 8))})` : '';
    throw refusal(`The image was signed with another key${which}, which is not trusted here.`);
  }
  const isValid = await checks.passesLater(() => isSignedBy(key, image, signed, hash));
  if (!isValid)
    throw refusal('The signature of the image is not valid: the image was changed after it was signed.');
  return key;
}

export function isSigned(image: Image): boolean {
  return image.unprotectedTlvs.some((tlv) => SIGNATURE_TLVS.includes(tlv.type));
}

async function openImage(
  bytes: Uint8Array,
  checks: Checks,
): Promise<{ image: VerifiedImage; signed: Uint8Array; hash: Hash }> {
  const image = parseImage(bytes);
  if (image.flags & (FLAG.ENCRYPTED_AES128 | FLAG.ENCRYPTED_AES256)) {
    throw new TrustwireError(
      'NOT_SUPPORTED',
      'The image is marked as encrypted, and only plain images can be verified.',
    );
  }
  const signed = bytes.subarray(0, image.signedSize);
  const hash = await checkHash(image, signed, checks);
  const digest = hash.algorithm === 'sha256' ? hash.value : await digestOf(signed);
  return { image: { ...image, digest }, signed, hash };
}

/** Checks the structure and the hash, which shows that an image is undamaged and not who made it. */
export async function checkIntegrity(bytes: Uint8Array): Promise<VerifiedImage> {
  return (await openImage(bytes, new Checks())).image;
}

/** How many of `checks` a good image passes: its hash, and its signature or the leave to have none. */
export const CHECKS_OF_AN_IMAGE = 2;

export async function verifyImageWith(
  checks: Checks,
  bytes: Uint8Array,
  { keys, allowUnsigned }: VerifyImageOptions,
): Promise<VerifiedImage> {
  const trusted = keys.map((key) => publicKeyOf(key));
  const { image, signed, hash } = await openImage(bytes, checks);
  if (!isSigned(image)) {
    if (!checks.passes(() => Boolean(allowUnsigned)))
      throw refusal('The image is not signed, and unsigned images are not allowed here.');
    return image;
  }
  const key = await checkSignature(image, signed, hash, trusted, checks);
  return { ...image, signer: keyHashOf(key) };
}

/** Fails with INVALID_ARGUMENT for a broken structure, and INVALID_SIGNATURE for a bad hash, key or signature. */
export function verifyImage(bytes: Uint8Array, options: VerifyImageOptions): Promise<VerifiedImage> {
  return verifyImageWith(new Checks(), bytes, options);
}
