// Asymmetric keys as other programs keep them in files.
import { createPrivateKey, createPublicKey, type KeyObject, X509Certificate } from 'node:crypto';
import { asBuffer } from '../../../../common/bytes.js';
import { firstThatWorks } from '../../../../common/first-that-works.js';
import { decodeText } from '../../../../common/text-file.js';
import { isPublicKey } from '../psa/key-type.js';
import { invalidArgument } from '../refusal.js';
import { readSequence, TAG } from './der.js';
import { fromKeyInfo, type KeyData, toKeyInfo } from './key-info.js';

export type { KeyData };

export interface KeyFileOptions {
  /** Of an encrypted private key. */
  readonly passphrase?: string | Uint8Array;
}

const MAX_KEY_FILE_BYTES = 1 << 20;

function wrongPassphrase(passphrase: unknown): Error {
  return invalidArgument(
    passphrase === undefined
      ? 'The key is encrypted; give its passphrase.'
      : 'The passphrase does not open the key.',
  );
}

function parseDer(key: Buffer, passphrase?: string | Buffer): KeyObject | undefined {
  const [first, second] = readSequence(key) ?? [];
  const isEncrypted = first?.tag === TAG.SEQUENCE && second?.tag === TAG.OCTET_STRING;
  const parsed = firstThatWorks([
    ...(['pkcs8', 'pkcs1', 'sec1'] as const).map(
      (type) => () => createPrivateKey({ key, format: 'der', type, passphrase }),
    ),
    ...(['spki', 'pkcs1'] as const).map((type) => () => createPublicKey({ key, format: 'der', type })),
    () => new X509Certificate(key).publicKey,
  ]);
  if (!parsed && isEncrypted) throw wrongPassphrase(passphrase);
  return parsed;
}

function parsePem(text: string, passphrase?: string | Buffer): KeyObject | undefined {
  // Editors and mail programs indent lines and change their ends, which OpenSSL does not forgive.
  const key = text
    .split(/\r\n?|\n/)
    .map((line) => line.trim())
    .join('\n');
  const isPrivate = key.includes('PRIVATE KEY-----');
  const parsed = firstThatWorks([
    () => (isPrivate ? createPrivateKey({ key, passphrase }) : createPublicKey(key)),
  ]);
  if (!parsed && /BEGIN ENCRYPTED|4,ENCRYPTED/.test(key)) throw wrongPassphrase(passphrase);
  return parsed;
}

function asText(bytes: Uint8Array): string {
  try {
    return decodeText(bytes, 'The key');
  } catch {
    return asBuffer(bytes).toString('latin1');
  }
}

const secretOf = ({ passphrase }: KeyFileOptions): string | Buffer | undefined =>
  typeof passphrase === 'object' ? asBuffer(passphrase) : passphrase;

/** Reads PKCS#8 (encrypted too), SPKI, PKCS#1, SEC 1 or a certificate's key, as PEM or DER. */
export function decodeKey(file: Uint8Array | string, options: KeyFileOptions = {}): KeyData {
  if (file.length > MAX_KEY_FILE_BYTES)
    throw invalidArgument('This is larger than 1 MiB, so it is no key file.');
  const passphrase = secretOf(options);
  const key =
    typeof file !== 'string' && readSequence(file)
      ? parseDer(asBuffer(file), passphrase)
      : parsePem(typeof file === 'string' ? file : asText(file), passphrase);
  if (!key) throw invalidArgument('This is not a key as PEM or DER (PKCS#8, SPKI, PKCS#1, SEC 1 or X.509).');
  const der = key.export({ format: 'der', type: key.type === 'private' ? 'pkcs8' : 'spki' });
  try {
    return fromKeyInfo(der);
  } finally {
    der.fill(0);
  }
}

export function toKeyObject(key: KeyData): KeyObject {
  const der = toKeyInfo(key);
  try {
    return isPublicKey(key.type)
      ? createPublicKey({ key: der, format: 'der', type: 'spki' })
      : createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
  } finally {
    der.fill(0);
  }
}

/** PKCS#8 for a key pair, encrypted where there is a passphrase, and SPKI for a public key. */
export function encodeKey(key: KeyData, format: 'pem' | 'der', options: KeyFileOptions = {}): Buffer {
  const passphrase = secretOf(options);
  const encoding = isPublicKey(key.type)
    ? { type: 'spki' as const }
    : { type: 'pkcs8' as const, ...(passphrase !== undefined && { cipher: 'aes-256-cbc', passphrase }) };
  const object = toKeyObject(key);
  return format === 'der'
    ? object.export({ ...encoding, format })
    : Buffer.from(object.export({ ...encoding, format }));
}
