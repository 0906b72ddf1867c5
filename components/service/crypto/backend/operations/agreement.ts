import { andThen, type Awaitable } from '../../../../common/awaitable.js';
import type { DriverKey } from '../key.js';
import { isFfdhPublicKey, isWellFormedEcc } from '../keys/key-data.js';
import { ALG, isRawKeyAgreement } from '../psa/algorithm.js';
import { isDh, isKeyPair, isMontgomery, isWeierstrass } from '../psa/key-type.js';
import { KeyType } from '../psa/builders.js';
import * as refusal from '../refusal.js';
import { building, type Planner } from '../router.js';

type Agreement = (key: DriverKey, peerKey: Uint8Array) => Awaitable<Uint8Array>;

export const planAgreement: Planner<Agreement> = async (router, algorithm, spec) => {
  refusal.checkCategory(algorithm, isRawKeyAgreement, 'a raw key-agreement algorithm');
  if (algorithm !== ALG.ECDH && algorithm !== ALG.FFDH) throw refusal.unknownAlgorithm(algorithm);
  const suits =
    algorithm === ALG.FFDH ? isDh(spec.type) : isWeierstrass(spec.type) || isMontgomery(spec.type);
  if (!suits || !isKeyPair(spec.type)) throw refusal.unsuitableKey(spec, algorithm);
  const isWellFormed = algorithm === ALG.FFDH ? isFfdhPublicKey : isWellFormedEcc;
  const route = await router.ask((driver) => driver.agree?.(algorithm, spec));
  return building(
    route,
    (agree): Agreement =>
      (key, peerKey) =>
        andThen(isWellFormed(KeyType.publicOf(spec), peerKey) ? agree(key, peerKey) : undefined, (secret) => {
          if (!secret)
            throw refusal.invalidArgument(
              "The peer's key is not a valid public key of the same curve or group.",
            );
          return secret;
        }),
  );
};
