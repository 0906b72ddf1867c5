import { createECDH, createPrivateKey, type KeyObject } from 'node:crypto';
import { asBuffer } from '../common/bytes.js';
import { TrustwireError } from '../common/error.js';

const SCALAR_BYTES = 32;

export interface P256Key {
  readonly privateKey: KeyObject;
  /** 0x04 ‖ x ‖ y, as the PSA Crypto API exports it. */
  readonly publicPoint: Buffer;
}

export function generateP256Scalar(): Buffer {
  const pair = createECDH('prime256v1');
  pair.generateKeys();
  const scalar = pair.getPrivateKey();
  return Buffer.concat([Buffer.alloc(SCALAR_BYTES - scalar.length), scalar]);
}

function publicPointOf(scalar: Uint8Array): Buffer | undefined {
  try {
    const pair = createECDH('prime256v1');
    pair.setPrivateKey(scalar);
    return pair.getPublicKey();
  } catch {
    return undefined;
  }
}

/** From a private key as the PSA Crypto API imports it. */
export function p256KeyFrom(scalar: Uint8Array): P256Key {
  const publicPoint = scalar.length === SCALAR_BYTES ? publicPointOf(scalar) : undefined;
  if (!publicPoint) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `A P-256 private key is ${SCALAR_BYTES} bytes, above zero and below the order of the curve.`,
    );
  }
  const [x, y, d] = [publicPoint.subarray(1, 33), publicPoint.subarray(33), asBuffer(scalar)].map((part) =>
    part.toString('base64url'),
  );
  return {
    privateKey: createPrivateKey({ format: 'jwk', key: { kty: 'EC', crv: 'P-256', x, y, d } }),
    publicPoint,
  };
}
