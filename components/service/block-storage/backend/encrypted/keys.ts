import { hkdfSync } from 'node:crypto';
import type { Awaitable } from '../../../../common/awaitable.js';
import { fromHex, NO_BYTES } from '../../../../common/bytes.js';
import { TrustwireError } from '../../../../common/error.js';
import { decodeText } from '../../../../common/text-file.js';
import type { Secret } from '../../../../config/component.js';
import { readSecret } from '../../../../config/secret.js';
import type { BlockCipher } from './block-cipher.js';
import { CbcEssiv } from './cbc-essiv.js';
import { Xts } from './xts.js';

export const MODES = ['cbc-essiv', 'xts'] as const;
export const KEY_BITS = [128, 192, 256];
export type Mode = (typeof MODES)[number];

/** HKDF-SHA256 of the root key and the salt: a key of the store's size for each `info`. */
export type DeriveKey = (info: string) => Awaitable<Uint8Array>;

export interface StoreKeys {
  readonly cipher: BlockCipher;
  /** Names the root key, salt, key size and mode together, and reveals none of the keys. */
  readonly checkValue: Uint8Array;
}

export async function deriveKeys(mode: Mode, derive: DeriveKey): Promise<StoreKeys> {
  // The labels of CBC-ESSIV look swapped. They are those of Trusted Services.
  const [dataLabel, otherLabel] = mode === 'xts' ? ['XTS-DATA', 'XTS-TWEAK'] : ['ESSIV', 'DECRYPT'];
  const [dataKey, otherKey] = [await derive(dataLabel), await derive(otherLabel)];
  const cipher = mode === 'xts' ? new Xts(dataKey, otherKey) : new CbcEssiv(dataKey, otherKey);
  dataKey.fill(0);
  otherKey.fill(0);
  return { cipher, checkValue: await derive(`KEY-CHECK ${mode} ${dataKey.length * 8}`) };
}

/** Wipes `rootKey` when it is done with it. */
export function keysFromRoot(
  mode: Mode,
  rootKey: Uint8Array,
  salt: Uint8Array = NO_BYTES,
): Promise<StoreKeys> {
  const derive: DeriveKey = (info) => new Uint8Array(hkdfSync('sha256', rootKey, salt, info, rootKey.length));
  return deriveKeys(mode, derive).finally(() => rootKey.fill(0));
}

function textForms(secret: Buffer): (Buffer | undefined)[] {
  let text: string;
  try {
    text = decodeText(secret, 'the key').trim();
  } catch {
    return [];
  }
  // Digits that are hexadecimal of another length are a key of another size, not base64.
  return [
    fromHex(text) ?? (/^[\w+/-]+={0,2}$/.test(text) ? Buffer.from(text, 'base64') : undefined),
    Buffer.from(text),
  ];
}

/** Takes bytes of the right length as they are; otherwise hexadecimal, base64, or the bytes and a line end. */
export function parseRootKey(secret: Buffer, bits: number, source: string): Buffer {
  const length = bits / 8;
  const withoutLineEnd = /^\r?\n$/.test(secret.toString('latin1', length))
    ? secret.subarray(0, length)
    : undefined;
  const key = [secret, withoutLineEnd, ...textForms(secret)].find((form) => form?.length === length);
  if (key) return key;
  throw new TrustwireError(
    'INVALID_ARGUMENT',
    `The root key in ${source} has ${secret.length} bytes, but key-bits ${bits} needs ${length} bytes, raw or written in hexadecimal or base64.`,
  );
}

export async function readRootKey(secret: Secret, bits: number): Promise<Buffer> {
  return parseRootKey(await readSecret(secret), bits, 'file' in secret ? secret.file : `$${secret.env}`);
}
