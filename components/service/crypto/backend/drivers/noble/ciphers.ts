// noble's ciphers take a message in one piece, so the chaining between pieces is done here.
import * as noble from '../../../../../../external/noble-ciphers.js';
import { asBuffer, NO_BYTES } from '../../../../../common/bytes.js';
import type { KeyWrap, MacStream, StartAead, StartCipher } from '../../driver.js';
import { chacha20Poly1305, gcm } from '../../modes/encrypt-then-mac.js';
import { keyStream, streamMode } from '../../modes/stream-modes.js';
import { ALG } from '../../psa/algorithm.js';
import { KEY_TYPE, type KeySpec } from '../../psa/key-type.js';
import { attempt } from '../attempt.js';
import { streamOf } from './digests.js';

export const { hchacha20 } = noble;

const UNPADDED = { disablePadding: true };

const aesEcb: StartCipher = (key, encrypt) => ({
  update: (data) => noble.ecb(key.data, UNPADDED)[encrypt ? 'encrypt' : 'decrypt'](data),
});

const aesCbc: StartCipher = (key, encrypt, iv) => {
  const previous = Uint8Array.from(iv);
  return {
    update(data) {
      if (data.length === 0) return NO_BYTES;
      const output = noble.cbc(key.data, previous, UNPADDED)[encrypt ? 'encrypt' : 'decrypt'](data);
      previous.set((encrypt ? output : data).subarray(-16));
      return output;
    },
  };
};

const chacha20: StartCipher = (key, _encrypt, iv) => {
  const nonce = Uint8Array.from(iv.subarray(4));
  let counter = asBuffer(iv).readUInt32LE(0);
  return keyStream((length) => {
    const blocks = Math.ceil(length / 64);
    counter += blocks;
    return noble.chacha20(key.data, nonce, new Uint8Array(64 * blocks), undefined, counter - blocks);
  });
};

export const ghash = (subkey: Uint8Array): MacStream => streamOf(noble.ghash.create(subkey));

export function nobleCipher(algorithm: number, { type }: KeySpec): StartCipher | undefined {
  if (type === KEY_TYPE.CHACHA20) return chacha20;
  if (type !== KEY_TYPE.AES) return undefined;
  if (algorithm === ALG.ECB_NO_PADDING) return aesEcb;
  return algorithm === ALG.CBC_NO_PADDING ? aesCbc : streamMode(algorithm, aesEcb);
}

export function nobleAead(algorithm: number, { type }: KeySpec): StartAead | undefined {
  if (algorithm === ALG.GCM && type === KEY_TYPE.AES) return gcm(aesEcb, ghash);
  if (algorithm !== ALG.CHACHA20_POLY1305) return undefined;
  return chacha20Poly1305(chacha20, (key) => streamOf(noble.poly1305.create(key)));
}

export function nobleKeyWrap(algorithm: number, { type }: KeySpec): KeyWrap | undefined {
  if (type !== KEY_TYPE.AES) return undefined;
  const mode = algorithm === ALG.KWP ? noble.aeskwp : noble.aeskw;
  return {
    wrap: (key, data) => mode(key.data).encrypt(data),
    unwrap: (key, data) => attempt(() => mode(key.data).decrypt(data)),
  };
}
