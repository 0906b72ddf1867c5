import { hashes, hmac, type NobleHash } from '../../../../../../external/noble-hashes.js';
import type { HashStream, MacStream, StartHash, StartMac } from '../../driver.js';
import { hashNameOf } from '../../psa/hashes.js';

interface NobleState {
  update(data: Uint8Array): unknown;
  digest(): Uint8Array;
  destroy(): void;
}

export function streamOf(state: NobleState): MacStream {
  return {
    update: (data) => void state.update(data),
    finish: () => state.digest(),
    free: () => state.destroy(),
  };
}

/** SHA-256 where the algorithm names no hash: raw ECDSA needs one for its nonces. */
export const nobleHashOf = (algorithm: number): NobleHash => hashes[hashNameOf(algorithm) ?? 'sha256'];

export function nobleHash(algorithm: number): StartHash {
  const wrap = (state: ReturnType<NobleHash['create']>): HashStream => ({
    ...streamOf(state),
    clone: () => wrap(state.clone() as typeof state),
  });
  const hash = nobleHashOf(algorithm);
  return () => wrap(hash.create());
}

export function nobleHmac(algorithm: number): StartMac {
  const hash = nobleHashOf(algorithm);
  return (key) => streamOf(hmac.create(hash, key.data));
}
