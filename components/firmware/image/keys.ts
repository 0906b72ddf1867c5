import { createHash, createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { asBuffer } from '../../common/bytes.js';
import { TrustwireError } from '../../common/error.js';
import { firstThatWorks } from '../../common/first-that-works.js';
import { decodeText, readFileUpTo } from '../../common/text-file.js';
import { TLV } from './format.js';

/** A KeyObject, PEM text, or the bytes of a PEM or DER file. */
export type KeyInput = KeyObject | string | Uint8Array;

const MAX_KEY_FILE_BYTES = 64 * 1024;
const DER_SEQUENCE = 0x30;

function isKeyObject(key: KeyInput): key is KeyObject {
  return typeof key !== 'string' && !ArrayBuffer.isView(key);
}

/** A private key where the input holds one, and otherwise a public key. */
function parseKey(input: KeyInput, source: string): KeyObject {
  if (isKeyObject(input)) return input;
  let key: KeyObject | undefined;
  if (typeof input !== 'string' && input[0] === DER_SEQUENCE) {
    const der = { key: asBuffer(input), format: 'der' } as const;
    key = firstThatWorks([
      ...(['pkcs8', 'sec1', 'pkcs1'] as const).map((type) => () => createPrivateKey({ ...der, type })),
      ...(['spki', 'pkcs1'] as const).map((type) => () => createPublicKey({ ...der, type })),
    ]);
  } else {
    const text = typeof input === 'string' ? input : decodeText(input, source);
    const pem = text
      .split('\n')
      .map((line) => line.trim())
      .filter(Boolean)
      .join('\n');
    if (/^(-----BEGIN ENCRYPTED|Proc-Type:.*ENCRYPTED)/m.test(pem)) {
      throw new TrustwireError(
        'NOT_SUPPORTED',
        `${source} is protected by a passphrase; decrypt it with "openssl pkey".`,
      );
    }
    key = firstThatWorks([() => createPrivateKey(pem), () => createPublicKey(pem)]);
  }
  if (!key) throw new TrustwireError('INVALID_ARGUMENT', `${source} is not a key in PEM or DER form.`);
  return key;
}

/** A private key gives its public half. */
export function publicKeyOf(input: KeyInput, source = 'The key'): KeyObject {
  const key = parseKey(input, source);
  return key.type === 'public' ? key : createPublicKey(key);
}

export function privateKeyOf(input: KeyInput, source = 'The key'): KeyObject {
  const key = parseKey(input, source);
  if (key.type === 'private') return key;
  throw new TrustwireError(
    'INVALID_ARGUMENT',
    `${source} is a public key, and signing needs the private one.`,
  );
}

export async function readPublicKey(file: string): Promise<KeyObject> {
  return publicKeyOf(await readFileUpTo(file, MAX_KEY_FILE_BYTES), file);
}

export async function readPrivateKey(file: string): Promise<KeyObject> {
  return privateKeyOf(await readFileUpTo(file, MAX_KEY_FILE_BYTES), file);
}

/** The type of the TLV that holds this key's signature. */
export function signatureTlvOf(key: KeyObject): number {
  const { namedCurve, modulusLength } = key.asymmetricKeyDetails ?? {};
  if (key.asymmetricKeyType === 'ed25519') return TLV.ED25519;
  if (namedCurve === 'prime256v1') return TLV.ECDSA_SIG;
  if (key.asymmetricKeyType === 'rsa' && modulusLength === 2048) return TLV.RSA2048_PSS;
  if (key.asymmetricKeyType === 'rsa' && modulusLength === 3072) return TLV.RSA3072_PSS;
  const kind = [key.asymmetricKeyType, namedCurve ?? modulusLength].filter(Boolean).join(' ');
  throw new TrustwireError(
    'NOT_SUPPORTED',
    `An image cannot use a key of type ${kind}; use ECDSA P-256, Ed25519, RSA-2048 or RSA-3072.`,
  );
}

/** The form of a public key that MCUboot embeds and hashes. */
export function embeddedFormOf(key: KeyObject): Buffer {
  // By way of a JWK, so that a compressed point or explicit curve parameters give the same bytes.
  const usual = createPublicKey({ key: key.export({ format: 'jwk' }), format: 'jwk' });
  return usual.export({ format: 'der', type: key.asymmetricKeyType === 'rsa' ? 'pkcs1' : 'spki' });
}

export function keyHashOf(key: KeyObject, algorithm = 'sha256'): Buffer {
  return createHash(algorithm).update(embeddedFormOf(key)).digest();
}
