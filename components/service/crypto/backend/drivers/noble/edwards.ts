// X25519, X448, and EdDSA.
import { montgomery, prehashedEddsa, pureEddsa } from '../../../../../../external/noble-edwards.js';
import type { Agree, KeyManagement, Sign, Verify } from '../../driver.js';
import type { DriverKey } from '../../key.js';
import { ALG } from '../../psa/algorithm.js';
import { isKeyPair, isMontgomery, type KeySpec } from '../../psa/key-type.js';
import { attempt } from '../attempt.js';

const exchangeOf = ({ bits }: KeySpec): typeof montgomery.x448 =>
  bits === 255 ? montgomery.x25519 : montgomery.x448;

function schemeOf({ bits }: KeySpec, algorithm: number = ALG.PURE_EDDSA): typeof pureEddsa.ed448 {
  return (algorithm === ALG.PURE_EDDSA ? pureEddsa : prehashedEddsa)[bits === 255 ? 'ed25519' : 'ed448'];
}

function publicKey(key: DriverKey): Uint8Array {
  if (!isKeyPair(key.type)) return key.data;
  return (isMontgomery(key.type) ? exchangeOf(key) : schemeOf(key)).getPublicKey(key.data);
}

export function edwardsOffers(algorithm: number): {
  keys: KeyManagement;
  sign: Sign;
  verify: Verify;
  agree: Agree;
} {
  return {
    keys: { isValid: () => true, publicKey },
    sign: (key, input) => schemeOf(key, algorithm).sign(input, key.data),
    verify: (key, input, signature) =>
      attempt(() =>
        schemeOf(key, algorithm).verify(signature, input, key.prepared(publicKey), { zip215: false }),
      ) === true,
    agree: (key, peerKey) => attempt(() => exchangeOf(key).getSharedSecret(key.data, peerKey)),
  };
}
