import { createHash } from 'node:crypto';
import { inPieces } from '../time-slice.js';

/** Hashes any amount without stalling the thread. */
export async function digestOf(bytes: Uint8Array, algorithm = 'sha256'): Promise<Buffer> {
  const hash = createHash(algorithm);
  await inPieces(bytes, (piece) => hash.update(piece));
  return hash.digest();
}
