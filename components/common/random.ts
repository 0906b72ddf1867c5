import { randomFillSync } from 'node:crypto';

// One call into OpenSSL costs as much as a thousand random bytes, so short requests share one.
const MAX_POOLED_BYTES = 64;
const pool = Buffer.allocUnsafeSlow(4096);
let used = pool.length;

/** From OpenSSL's generator, in memory that holds nothing else. No copy stays behind. */
export function randomBytes(length: number): Buffer {
  const bytes = Buffer.allocUnsafeSlow(length);
  if (length > MAX_POOLED_BYTES) return randomFillSync(bytes);
  if (used + length > pool.length) {
    randomFillSync(pool);
    used = 0;
  }
  for (let index = 0; index < length; index++) {
    bytes[index] = pool[used];
    pool[used++] = 0;
  }
  return bytes;
}
