import { createHash } from 'node:crypto';
import { TimeSlice } from '../time-slice.js';

const STEP = 256 * 1024;

/** Hashes any amount without stalling the thread. */
export async function digestOf(bytes: Uint8Array, algorithm = 'sha256'): Promise<Buffer> {
  const hash = createHash(algorithm);
  const slice = new TimeSlice();
  for (let at = 0; at < bytes.length; at += STEP) {
    hash.update(bytes.subarray(at, at + STEP));
    await slice.share();
  }
  return hash.digest();
}
