// AES key wrap (NIST SP 800-38F).
import { andThen, type Awaitable } from '../../../../common/awaitable.js';
import type { KeyWrap } from '../driver.js';
import type { Key } from '../key.js';
import { LIMITS } from '../limits.js';
import { ALG, isKeyWrap } from '../psa/algorithm.js';
import { blockLength } from '../psa/key-type.js';
import * as refusal from '../refusal.js';
import { building, type Planner } from '../router.js';
import { checkCipherKey } from './cipher-routes.js';

type Wrap = (key: Key, data: Uint8Array) => Awaitable<Uint8Array>;

const findKeyWrap: Planner<KeyWrap> = async (router, algorithm, key) => {
  refusal.checkCategory(algorithm, isKeyWrap, 'a key-wrap algorithm');
  if (algorithm !== ALG.KW && algorithm !== ALG.KWP) throw refusal.unknownAlgorithm(algorithm);
  if (blockLength(key.type) !== 16) throw refusal.unsuitableKey(key, algorithm);
  checkCipherKey(key, algorithm);
  return router.ask((driver) => driver.keyWrap?.(algorithm, key));
};

function checkLength(length: number, min: number, multiple: number): void {
  if (length > LIMITS.maxKeyBits / 8 + 16)
    throw refusal.notSupported('The data is longer than any wrapped key.');
  if (length >= min && length % multiple === 0) return;
  const steps = multiple > 1 ? `, in a multiple of ${multiple}` : '';
  throw refusal.invalidArgument(`This key wrap needs at least ${min} bytes${steps}, not ${length}.`);
}

export const planWrap: Planner<Wrap> = async (router, algorithm, spec) =>
  building(await findKeyWrap(router, algorithm, spec), (keyWrap): Wrap => (key, data) => {
    if (algorithm === ALG.KW) checkLength(data.length, 16, 8);
    else checkLength(data.length, 1, 1);
    return keyWrap.wrap(key, data);
  });

export const planUnwrap: Planner<Wrap> = async (router, algorithm, spec) =>
  building(await findKeyWrap(router, algorithm, spec), (keyWrap): Wrap => (key, data) => {
    checkLength(data.length, algorithm === ALG.KW ? 24 : 16, 8);
    return andThen(keyWrap.unwrap(key, data), (unwrapped) => {
      if (!unwrapped) throw refusal.mismatch("wrapped key's integrity check");
      return unwrapped;
    });
  });
