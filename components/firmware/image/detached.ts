import { constants } from 'node:crypto';
import { TrustwireError } from '../../common/error.js';
import { type KeyInput, publicKeyOf } from './keys.js';
import { isValidSignature, type Signer, signerOf } from './signature.js';

/** Signs any file as `openssl dgst -sha256 -sign` does, or for Ed25519 as `openssl pkeyutl -sign -rawin` does. */
export async function signDetached(file: Uint8Array, key: Signer | KeyInput): Promise<Uint8Array> {
  const signer = signerOf(key);
  return signer.sign(file, signer.rsaPadding ?? 'pkcs1');
}

/** Fails with INVALID_SIGNATURE unless one of `keys` made `signature` over `file`. */
export async function verifyDetached(
  file: Uint8Array,
  signature: Uint8Array,
  keys: readonly KeyInput[],
): Promise<void> {
  for (const key of keys.map((input) => publicKeyOf(input))) {
    if (await isValidSignature(key, file, signature, 'pkcs1')) return;
    const isRsa = key.asymmetricKeyType === 'rsa';
    if (isRsa && (await isValidSignature(key, file, signature, 'pss', constants.RSA_PSS_SALTLEN_AUTO)))
      return;
  }
  throw new TrustwireError(
    'INVALID_SIGNATURE',
    'The detached signature does not match: the file was changed, or was signed with another key.',
  );
}
