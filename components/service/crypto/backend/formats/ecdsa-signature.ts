// ECDSA signatures: PSA's r ‖ s, and the DER form of OpenSSL and X.509.
import { readIntegers, TAG } from './der.js';
import { withoutLeadingZeros } from './integer.js';
import { bytesFor } from '../psa/key-type.js';

/** Every verification passes through here, so it writes into one buffer. */
export function signatureToDer(raw: Uint8Array): Buffer {
  const half = raw.length >> 1;
  const der = Buffer.allocUnsafe(raw.length + 9);
  let at = 3;
  for (const part of [raw.subarray(0, half), raw.subarray(half)]) {
    const digits = withoutLeadingZeros(part);
    const padding = digits.length === 0 || digits[0] >= 0x80 ? 1 : 0;
    der[at] = TAG.INTEGER;
    der[at + 1] = padding + digits.length;
    der[at + 2] = 0;
    der.set(digits, at + 2 + padding);
    at += 2 + padding + digits.length;
  }
  der[2] = at - 3;
  const start = der[2] < 0x80 ? 1 : 0;
  der[1] = 0x81;
  der[start] = TAG.SEQUENCE;
  return der.subarray(start, at);
}

/** Undefined where `der` is not a signature on a curve of this size. */
export function signatureFromDer(der: Uint8Array, curveBits: number): Buffer | undefined {
  const length = bytesFor(curveBits);
  const parts = readIntegers(der, 2);
  if (!parts || parts[0].length > length || parts[1].length > length) return undefined;
  const raw = Buffer.allocUnsafe(2 * length).fill(0);
  raw.set(parts[0], length - parts[0].length);
  raw.set(parts[1], 2 * length - parts[1].length);
  return raw;
}
