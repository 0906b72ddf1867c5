import type { Session } from '../../deployments/api/index.js';
import { cryptoProtocol } from '../../protocols/service/crypto/generated/index.js';

export const SMALL_BYTES = 16;

/** A real call that does little: 16 random bytes from the crypto service. Peers only echo as many. */
export function smallCall(session: Session): () => Promise<unknown> {
  const client = session.service(cryptoProtocol);
  const request = { size: BigInt(SMALL_BYTES) };
  return () => client.generateRandom(request);
}
