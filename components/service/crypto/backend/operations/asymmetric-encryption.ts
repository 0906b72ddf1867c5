import { andThen } from '../../../../common/awaitable.js';
import { TrustwireError } from '../../../../common/error.js';
import type { Encrypt } from '../driver.js';
import { PKCS1_OVERHEAD } from '../modes/rsa-padding.js';
import { ALG, isAsymmetricEncryption, withoutHash } from '../psa/algorithm.js';
import { hashLength } from '../psa/hashes.js';
import { bytesFor, isEcc, isKeyPair, isRsa, type KeySpec } from '../psa/key-type.js';
import * as refusal from '../refusal.js';
import { building, type Planner } from '../router.js';

/** Returns the longest message: RFC 8017, sections 7.1.1 and 7.2.1. */
function checkUse(algorithm: number, key: KeySpec): number {
  if (isEcc(key.type)) throw refusal.unsupportedKey(key, algorithm);
  refusal.checkCategory(algorithm, isAsymmetricEncryption, 'an asymmetric encryption algorithm');
  const isOaep = withoutHash(algorithm) === ALG.RSA_OAEP && hashLength(algorithm) > 0;
  if (!isOaep && algorithm !== ALG.RSA_PKCS1V15_CRYPT) throw refusal.unknownAlgorithm(algorithm);
  const room = bytesFor(key.bits) - (isOaep ? 2 * hashLength(algorithm) + 2 : PKCS1_OVERHEAD);
  if (!isRsa(key.type) || room < 0) throw refusal.unsuitableKey(key, algorithm);
  return room;
}

function checkLabel(algorithm: number, label: Uint8Array): void {
  if (algorithm === ALG.RSA_PKCS1V15_CRYPT && label.length > 0) {
    throw refusal.invalidArgument('RSA PKCS#1 v1.5 takes no label or salt; OAEP does.');
  }
}

export const planEncrypt: Planner<Encrypt> = async (router, algorithm, spec) => {
  const room = checkUse(algorithm, spec);
  const route = await router.ask((driver) => driver.asymmetricEncrypt?.(algorithm, spec));
  return building(route, (encrypt): Encrypt => (key, input, label) => {
    checkLabel(algorithm, label);
    if (input.length > room)
      throw refusal.invalidArgument(`This key encrypts at most ${room} bytes, not ${input.length}.`);
    return encrypt(key, input, label);
  });
};

export const planDecrypt: Planner<Encrypt> = async (router, algorithm, spec) => {
  checkUse(algorithm, spec);
  if (!isKeyPair(spec.type)) throw refusal.unsuitableKey(spec, algorithm);
  const length = bytesFor(spec.bits);
  const route = await router.ask((driver) => driver.asymmetricDecrypt?.(algorithm, spec));
  return building(route, (decrypt): Encrypt => (key, input, label) => {
    checkLabel(algorithm, label);
    if (input.length !== length)
      throw refusal.invalidArgument(`This key decrypts ${length} bytes, not ${input.length}.`);
    return andThen(decrypt(key, input, label), (message) => {
      if (!message)
        throw new TrustwireError('INVALID_PADDING', 'The padding is wrong: check the key and the label.');
      return message;
    });
  });
};
