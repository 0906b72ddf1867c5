import { createCipheriv, generateKeyPairSync } from 'node:crypto';
import { signImage } from '../image/sign.js';

export const VENDOR = generateKeyPairSync('ec', { namedCurve: 'P-256' });
export const STRANGER = generateKeyPairSync('ec', { namedCurve: 'P-256' });
export const PUBLIC_PEM = VENDOR.publicKey.export({ format: 'pem', type: 'spki' });
export const PRIVATE_PEM = VENDOR.privateKey.export({ format: 'pem', type: 'pkcs8' });

export function seededBytes(length, seed) {
  return createCipheriv('aes-128-ctr', Buffer.alloc(16, seed), Buffer.alloc(16)).update(Buffer.alloc(length));
}

/** Builds of one program, which differ a little as real ones do. */
export function build(number, size = 3000) {
  const code = seededBytes(size, 9);
  return Buffer.concat([code.subarray(0, 1000), seededBytes(20 * number, number), code.subarray(1000)]);
}

/** Version `number`.0.0, signed by the vendor. */
export async function release(number, { size, ...options } = {}) {
  return Buffer.from(
    await signImage(build(number, size), { key: VENDOR.privateKey, version: `${number}`, ...options }),
  );
}

export function withFlippedByte(bytes, offset) {
  const changed = Buffer.from(bytes);
  changed[offset] ^= 1;
  return changed;
}
