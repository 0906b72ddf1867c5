import { cmac } from '../../../../../../external/noble-ciphers.js';
import { pbkdf2 } from '../../../../../../external/noble-hashes.js';
import { fromBigInt } from '../../formats/integer.js';
import { ALG } from '../../psa/algorithm.js';
import { nobleHashOf } from './digests.js';

/** RFC 8018, section 5.2, with the function of RFC 4615, for which no library has PBKDF2. */
function pbkdf2AesCmac(password: Uint8Array, salt: Uint8Array, cost: number, length: number): Uint8Array {
  const key = password.length === 16 ? Uint8Array.from(password) : cmac(password, new Uint8Array(16));
  const output = new Uint8Array(16 * Math.ceil(length / 16));
  for (let at = 0; at < output.length; at += 16) {
    let u: Uint8Array = Buffer.concat([salt, fromBigInt(BigInt(at / 16 + 1), 4)]);
    for (let iteration = 0; iteration < cost; iteration++) {
      u = cmac(u, key);
      for (let i = 0; i < 16; i++) output[at + i] ^= u[i];
    }
  }
  key.fill(0);
  return output.subarray(0, length);
}

export function noblePbkdf2(
  algorithm: number,
  password: Uint8Array,
  salt: Uint8Array,
  cost: number,
  length: number,
): Uint8Array {
  if (algorithm === ALG.PBKDF2_AES_CMAC_PRF_128) return pbkdf2AesCmac(password, salt, cost, length);
  return pbkdf2(nobleHashOf(algorithm), password, salt, { c: cost, dkLen: length });
}
