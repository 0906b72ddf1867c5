// Finds the plain ciphers on which modes, MACs and AEADs are built.
import type { StartCipher } from '../driver.js';
import { streamMode } from '../modes/stream-modes.js';
import { ALG } from '../psa/algorithm.js';
import { CIPHER_KEY_BITS, type KeySpec } from '../psa/key-type.js';
import { unsuitableKey } from '../refusal.js';
import { building, type Planner } from '../router.js';

export const STREAM_MODES: readonly number[] = [ALG.CTR, ALG.CFB, ALG.OFB];

export function checkCipherKey(key: KeySpec, algorithm: number): void {
  const bits = algorithm === ALG.XTS ? key.bits / 2 : key.bits;
  if (!CIPHER_KEY_BITS.get(key.type)?.includes(bits)) throw unsuitableKey(key, algorithm);
}

export const findCipher: Planner<StartCipher> = async (router, algorithm, key) => {
  const whole = await router.ask((driver) => driver.cipher?.(algorithm, key));
  if (whole || !STREAM_MODES.includes(algorithm)) return whole;
  return building(await findCipher(router, ALG.ECB_NO_PADDING, key), (ecb) => streamMode(algorithm, ecb));
};
