import { createPrivateKey } from 'node:crypto';
import { TrustwireError } from '../../../common/error.js';
import { decodeText } from '../../../common/text-file.js';
import { toKeyObject } from './verification-key.js';

export function publicKeyPem(point: Uint8Array): string {
  return toKeyObject(point).export({ type: 'spki', format: 'pem' }).toString();
}

/** The scalar in a file that holds a P-256 private key as PEM, or as its 32 raw bytes. */
export function privateScalarOf(contents: Uint8Array, source: string): Uint8Array {
  if (contents.length === 32) return contents;
  try {
    const { crv, d } = createPrivateKey(decodeText(contents, source)).export({ format: 'jwk' });
    if (crv === 'P-256' && d) return Buffer.from(d, 'base64url');
  } catch {
    // The parser's own words could quote the secret.
  }
  throw new TrustwireError(
    'INVALID_ARGUMENT',
    `${source} is not a P-256 private key, as unencrypted PEM or 32 raw bytes.`,
  );
}
