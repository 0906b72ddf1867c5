import {
  constants,
  createSign,
  createVerify,
  type KeyObject,
  sign,
  type SignKeyObjectInput,
  verify,
} from 'node:crypto';
import { promisify } from 'node:util';
import { TrustwireError } from '../../common/error.js';
import { inPieces } from '../time-slice.js';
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

/** EdDSA cannot take its message in pieces, so it runs on the thread pool. */
function isEdwards(key: KeyObject): boolean {
  return key.asymmetricKeyType === 'ed25519' || key.asymmetricKeyType === 'ed448';
}

function withPadding(key: KeyObject, padding: RsaPadding, saltLength: number): SignKeyObjectInput {
  const isPss = key.asymmetricKeyType === 'rsa' && padding === 'pss';
  return isPss ? { key, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength } : { key };
}

async function signWith(key: KeyObject, message: Uint8Array, padding: RsaPadding): Promise<Uint8Array> {
  if (isEdwards(key)) return promisify(sign)(null, message, key);
  const signer = createSign('sha256');
  await inPieces(message, (piece) => signer.update(piece));
  try {
    return signer.sign(withPadding(key, padding, constants.RSA_PSS_SALTLEN_DIGEST));
  } catch (cause) {
    throw new TrustwireError('NOT_SUPPORTED', `A key of type ${key.asymmetricKeyType} cannot sign.`, {
      cause,
    });
  }
}

export function signerOf(key: Signer | KeyInput): Signer {
  if (typeof key === 'object' && 'sign' in key) return key;
  const privateKey = privateKeyOf(key);
  return {
    publicKey: publicKeyOf(privateKey),
    sign: (message, padding) => signWith(privateKey, message, padding),
  };
}

export async function isValidSignature(
  key: KeyObject,
  message: Uint8Array,
  signature: Uint8Array,
  padding: RsaPadding,
  saltLength: number = constants.RSA_PSS_SALTLEN_DIGEST,
): Promise<boolean> {
  try {
    if (isEdwards(key)) return await promisify(verify)(null, message, key, signature);
    const verifier = createVerify('sha256');
    await inPieces(message, (piece) => verifier.update(piece));
    return verifier.verify(withPadding(key, padding, saltLength), signature);
  } catch {
    // OpenSSL throws for some malformed signatures, and for keys that cannot sign.
    return false;
  }
}
