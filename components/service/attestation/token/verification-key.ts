import { createPublicKey, createSecretKey, type JsonWebKey, type KeyObject } from 'node:crypto';
import { isKeyObject } from 'node:util/types';
import { asBuffer, fromHex } from '../../../common/bytes.js';
import { TrustwireError } from '../../../common/error.js';
import { parseJson } from '../../../common/json.js';
import { decodeText } from '../../../common/text-file.js';

/** A key, or what a file of one holds: an uncompressed point (raw or hexadecimal), PEM, DER or a JWK. */
export type VerificationKey = KeyObject | Uint8Array | string;

const CURVES_BY_POINT_SIZE: Partial<Record<number, string>> = { 65: 'P-256', 97: 'P-384', 133: 'P-521' };
const UNCOMPRESSED_POINT = 0x04;
const DER_SEQUENCE = 0x30;

function fromBytes(bytes: Buffer): KeyObject {
  const crv = CURVES_BY_POINT_SIZE[bytes.length];
  if (crv && bytes[0] === UNCOMPRESSED_POINT) {
    const middle = (bytes.length + 1) / 2;
    const [x, y] = [bytes.toString('base64url', 1, middle), bytes.toString('base64url', middle)];
    return createPublicKey({ format: 'jwk', key: { kty: 'EC', crv, x, y } });
  }
  // Hexadecimal text starts with the same byte, but has no zero in it.
  if (bytes[0] === DER_SEQUENCE && bytes[1] !== 0 && bytes.includes(0))
    return createPublicKey({ key: bytes, format: 'der', type: 'spki' });
  return fromText(decodeText(bytes, 'key'));
}

function fromText(text: string): KeyObject {
  const bytes = fromHex(text);
  if (bytes?.length) return fromBytes(bytes);
  if (text.includes('-----BEGIN')) return createPublicKey(text);
  const key = parseJson(text, 'key') as JsonWebKey;
  return key.kty === 'oct' && key.k
    ? createSecretKey(key.k, 'base64url')
    : createPublicKey({ format: 'jwk', key });
}

export function toKeyObject(key: VerificationKey): KeyObject {
  if (isKeyObject(key)) return key;
  try {
    return typeof key === 'string' ? fromText(key) : fromBytes(asBuffer(key));
  } catch {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      'The key is not a public key as PEM, DER, a JWK or an uncompressed point.',
    );
  }
}
