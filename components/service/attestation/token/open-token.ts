import { decodeClaims } from './claims-codec.js';
import { type AttestationClaims, MAX_TOKEN_BYTES } from './claims.js';
import { malformed, openEnvelope } from './cose.js';
import { toKeyObject, type VerificationKey } from './verification-key.js';

/** The claims of a token that `key` verifies. */
export function openToken(token: Uint8Array, key: VerificationKey): AttestationClaims {
  if (token.length > MAX_TOKEN_BYTES)
    throw malformed(`it is larger than the limit of ${MAX_TOKEN_BYTES} bytes`);
  return decodeClaims(openEnvelope(token, toKeyObject(key)));
}
