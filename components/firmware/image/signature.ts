// Signing and verifying run on Node's thread pool, because each hashes a whole image.
import { constants, type KeyObject, sign, type SignKeyObjectInput, verify } from 'node:crypto';
import { promisify } from 'node:util';
import { type KeyInput, privateKeyOf, publicKeyOf } from './keys.js';

export type RsaPadding = 'pss' | 'pkcs1';

/** A private key, wherever it is kept. */
export interface Signer {
  readonly publicKey: KeyObject;
  /** Set where an RSA key may sign with this padding alone. */
  readonly rsaPadding?: RsaPadding;
  /** ECDSA (in DER) and RSA sign the SHA-256 of `message`. Ed25519 signs `message` itself. */
  sign(message: Uint8Array, rsaPadding: RsaPadding): Promise<Uint8Array>;
}

function hashFor(key: KeyObject): string | null {
  return key.asymmetricKeyType === 'ed25519' ? null : 'sha256';
}

function withPadding(key: KeyObject, padding: RsaPadding, saltLength: number): SignKeyObjectInput {
  const isPss = key.asymmetricKeyType === 'rsa' && padding === 'pss';
  return isPss ? { key, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength } : { key };
}

export function signerOf(key: Signer | KeyInput): Signer {
  if (typeof key === 'object' && 'sign' in key) return key;
  const privateKey = privateKeyOf(key);
  return {
    publicKey: publicKeyOf(privateKey),
    sign: (message, padding) =>
      promisify(sign)(
        hashFor(privateKey),
        message,
        withPadding(privateKey, padding, constants.RSA_PSS_SALTLEN_DIGEST),
      ),
  };
}

export function isValidSignature(
  key: KeyObject,
  message: Uint8Array,
  signature: Uint8Array,
  padding: RsaPadding,
  saltLength: number = constants.RSA_PSS_SALTLEN_DIGEST,
): Promise<boolean> {
  return promisify(verify)(hashFor(key), message, withPadding(key, padding, saltLength), signature).catch(
    () => false,
  );
}
