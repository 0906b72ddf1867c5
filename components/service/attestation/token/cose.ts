// COSE_Sign1 and COSE_Mac0 (RFC 9052), with the algorithms (RFC 9053) that RFC 9783's TF-M profile names.
import { createHmac, type KeyObject, sign, verify } from 'node:crypto';
import { decode, encode, Tagged } from '../../../../external/cbor.js';
import { equalBytes, NO_BYTES } from '../../../common/bytes.js';
import { TrustwireError } from '../../../common/error.js';

const SIGN1_TAG = 18;
const MAC0_TAG = 17;
const HEADER = { algorithm: 1, critical: 2 };
const ES256 = -7;
const ES256_SIGNATURE_BYTES = 64;

const ALGORITHMS = new Map<unknown, { name: string; tag: number; hash: string; curve?: string }>([
  [ES256, { name: 'ES256', tag: SIGN1_TAG, hash: 'sha256', curve: 'prime256v1' }],
  [-35, { name: 'ES384', tag: SIGN1_TAG, hash: 'sha384', curve: 'secp384r1' }],
  [-36, { name: 'ES512', tag: SIGN1_TAG, hash: 'sha512', curve: 'secp521r1' }],
  [5, { name: 'HMAC 256/256', tag: MAC0_TAG, hash: 'sha256' }],
  [6, { name: 'HMAC 384/384', tag: MAC0_TAG, hash: 'sha384' }],
  [7, { name: 'HMAC 512/512', tag: MAC0_TAG, hash: 'sha512' }],
]);

const ES256_HEADER = encode(new Map([[HEADER.algorithm, ES256]]));

export function malformed(problem: string): TrustwireError {
  return new TrustwireError('INVALID_ARGUMENT', `This is not a PSA attestation token: ${problem}.`);
}

export function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value);
}

/** Any serialization is accepted, but only definite lengths and no repeated key (RFC 9783, "Token Encoding and Signing"). */
export function decodeCbor(bytes: Uint8Array): unknown {
  // Claims that we do not know may carry any tag.
  const tags = new Proxy({}, { get: (_, tag) => Tagged.decoder(Number(tag)) });
  try {
    return decode(bytes, { useMaps: true, allowIndefinite: false, rejectDuplicateMapKeys: true, tags });
  } catch {
    throw malformed('it is not one valid CBOR item');
  }
}

/** RFC 9052, sections 4.4 and 6.3. */
function toBeAuthenticated(tag: number, protectedHeader: Uint8Array, payload: Uint8Array): Uint8Array {
  return encode([tag === SIGN1_TAG ? 'Signature1' : 'MAC0', protectedHeader, NO_BYTES, payload]);
}

function envelope(payload: Uint8Array, signature: Uint8Array): Uint8Array {
  return encode(new Tagged(SIGN1_TAG, [ES256_HEADER, new Map(), payload, signature]));
}

export function signEs256(payload: Uint8Array, key: KeyObject): Uint8Array {
  return envelope(
    payload,
    sign('sha256', toBeAuthenticated(SIGN1_TAG, ES256_HEADER, payload), { key, dsaEncoding: 'ieee-p1363' }),
  );
}

export function signedSize(payload: Uint8Array): number {
  return envelope(payload, Buffer.alloc(ES256_SIGNATURE_BYTES)).length;
}

/** The payload, once `key` has verified it. */
export function openEnvelope(token: Uint8Array, key: KeyObject): Uint8Array {
  const message = decodeCbor(token);
  if (!(message instanceof Tagged) || !Array.isArray(message.value) || message.value.length !== 4) {
    throw malformed('it is no tagged COSE_Sign1 or COSE_Mac0');
  }
  const [protectedHeader, unprotectedHeader, payload, proof] = message.value as unknown[];
  if (
    !isBytes(protectedHeader) ||
    !(unprotectedHeader instanceof Map) ||
    !isBytes(payload) ||
    !isBytes(proof)
  ) {
    throw malformed('a part of its COSE structure has the wrong type');
  }
  const header = decodeCbor(protectedHeader);
  if (!(header instanceof Map)) throw malformed('its protected header is no map');
  const algorithm = ALGORITHMS.get(header.get(HEADER.algorithm));
  if (algorithm?.tag !== message.tag || header.has(HEADER.critical)) {
    throw new TrustwireError(
      'NOT_SUPPORTED',
      'The token must use ES256, ES384, ES512 or HMAC with SHA-2, and have no critical headers.',
    );
  }
  // A public key must never serve as an HMAC secret.
  if (algorithm.curve ? key.asymmetricKeyDetails?.namedCurve !== algorithm.curve : key.type !== 'secret') {
    throw new TrustwireError(
      'INVALID_SIGNATURE',
      `The token uses ${algorithm.name}, and the key is not for that.`,
    );
  }
  const covered = toBeAuthenticated(message.tag, protectedHeader, payload);
  const isGenuine = algorithm.curve
    ? verify(algorithm.hash, covered, { key, dsaEncoding: 'ieee-p1363' }, proof)
    : equalBytes(createHmac(algorithm.hash, key).update(covered).digest(), proof);
  if (!isGenuine)
    throw new TrustwireError('INVALID_SIGNATURE', 'The token was altered, or was not made with this key.');
  return payload;
}
