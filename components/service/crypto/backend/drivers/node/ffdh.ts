import { createDiffieHellman } from 'node:crypto';
import type { Agree, KeyManagement } from '../../driver.js';
import { FFDH_GENERATOR, ffdhPrime } from '../../formats/groups.js';
import { fromBigInt, padStart } from '../../formats/integer.js';
import type { SlowWork } from '../../slow-work/slow-work.js';
import { attempt } from '../attempt.js';

/** The shared secret with a peer, or without one the public key. */
export function ffdhPower(privateKey: Uint8Array, peerKey?: Uint8Array): Uint8Array | undefined {
  const { length } = privateKey;
  const group = createDiffieHellman(fromBigInt(ffdhPrime(8 * length), length), FFDH_GENERATOR);
  group.setPrivateKey(privateKey);
  return peerKey ? attempt(() => group.computeSecret(peerKey)) : padStart(group.generateKeys(), length);
}

export function ffdhKeys(work: SlowWork): KeyManagement {
  return {
    // The range, which the backend has checked, is all that there is to check in a safe-prime group.
    isValid: () => true,
    publicKey: (key) => work.run('ffdhPower', key.data) as Promise<Uint8Array>,
  };
}

export function ffdhAgree(work: SlowWork): Agree {
  return (key, peerKey) => work.run('ffdhPower', key.data, peerKey);
}
