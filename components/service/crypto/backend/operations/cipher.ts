// Unauthenticated ciphers.
import { asBuffer, NO_BYTES } from '../../../../common/bytes.js';
import type { CipherOperation } from '../backend.js';
import type { Key } from '../key.js';
import { ccmBlock, ccmTextLimit } from '../modes/ccm.js';
import { type MessageCipher, pkcs7, streaming, unpadded } from '../modes/message-cipher.js';
import { withSubkey } from '../modes/xchacha.js';
import { xts } from '../modes/xts.js';
import { ALG, isCipher, ivLength } from '../psa/algorithm.js';
import { KeyType } from '../psa/builders.js';
import { blockLength, KEY_TYPE } from '../psa/key-type.js';
import * as refusal from '../refusal.js';
import { building, type Planner } from '../router.js';
import { checkCipherKey, findCipher, STREAM_MODES } from './cipher-routes.js';

interface Mode {
  /** The first is the one that is generated. */
  readonly ivLengths: readonly number[];
  start(key: Key, encrypt: boolean, iv: Uint8Array): MessageCipher;
}

class Cipher implements CipherOperation {
  readonly ivLength: number;
  readonly #mode: Mode;
  readonly #encrypt: boolean;
  readonly #random: (length: number) => Uint8Array;
  #key?: Key;
  #cipher?: MessageCipher;

  constructor(mode: Mode, key: Key, encrypt: boolean, random: (length: number) => Uint8Array) {
    this.ivLength = mode.ivLengths[0];
    this.#mode = mode;
    this.#encrypt = encrypt;
    this.#random = random;
    if (this.ivLength === 0) this.#cipher = mode.start(key, encrypt, NO_BYTES);
    this.#key = key.retain();
  }

  generateIv(): Uint8Array {
    if (!this.#encrypt) throw refusal.badState('A decryption needs the IV of the encryption, not a new one.');
    const iv = this.#random(this.ivLength);
    this.setIv(iv);
    return iv;
  }

  setIv(iv: Uint8Array): void {
    if (this.#cipher || !this.#key) throw refusal.badState('This cipher takes no IV, or has one already.');
    if (!this.#mode.ivLengths.includes(iv.length)) {
      throw refusal.invalidArgument(
        `The IV must have ${this.#mode.ivLengths.join(' or ')} bytes, not ${iv.length}.`,
      );
    }
    this.#cipher = this.#mode.start(this.#key, this.#encrypt, iv);
  }

  update(data: Uint8Array): Uint8Array {
    return this.#started().update(data);
  }

  finish(): Uint8Array {
    const last = this.#started().finish();
    this.abort();
    return last;
  }

  abort(): void {
    this.#cipher?.free();
    this.#key?.release();
    this.#cipher = this.#key = undefined;
  }

  #started(): MessageCipher {
    if (!this.#cipher) throw refusal.badState('Set or generate the IV first.');
    return this.#cipher;
  }
}

/** Puts zeros where an IV leaves out the counter, and bounds the message by what the counter has left. */
function chachaIv(iv: Uint8Array, fullLength: number): { full: Buffer; limit: number } {
  const full = Buffer.concat([Buffer.alloc(fullLength - iv.length), iv]);
  return { full, limit: 64 * (0xffffffff - asBuffer(full).readUInt32LE(0)) };
}

const planChacha: Planner<Mode> = async (router, algorithm, spec) => {
  const route = await findCipher(router, algorithm, KeyType.chacha20());
  if (spec.type === KEY_TYPE.CHACHA20) {
    return building(route, (start) => ({
      ivLengths: [12, 8, 16],
      start(key, encrypt, iv) {
        const { full, limit } = chachaIv(iv, 16);
        return streaming(start(key, encrypt, full), limit);
      },
    }));
  }
  const hchacha20 = await router.ask((driver) => driver.hchacha20?.());
  if (!hchacha20) return undefined;
  return building(route, (start) => ({
    ivLengths: [24, 28],
    start(key, encrypt, iv) {
      const { full, limit } = chachaIv(iv, 28);
      const stream = withSubkey(hchacha20.run, key, full.subarray(4), (subkey, nonce) =>
        start(subkey, encrypt, Buffer.concat([full.subarray(0, 4), nonce])),
      );
      return streaming(stream, limit);
    },
  }));
};

const planBlockMode: Planner<Mode> = async (router, algorithm, spec) => {
  const block = blockLength(spec.type);
  const mode = (start: Mode['start']): Mode => ({ ivLengths: [ivLength(algorithm, spec.type)], start });
  switch (algorithm) {
    case ALG.XTS:
      return building(await findCipher(router, ALG.ECB_NO_PADDING, { ...spec, bits: spec.bits / 2 }), (ecb) =>
        mode((key, encrypt, iv) => xts(ecb, key, encrypt, iv)),
      );
    case ALG.CCM_STAR_NO_TAG:
      return building(await findCipher(router, ALG.CTR, spec), (ctr) =>
        mode((key, encrypt, iv) => streaming(ctr(key, encrypt, ccmBlock(iv, 1)), ccmTextLimit(iv.length))),
      );
    case ALG.CBC_PKCS7:
      return building(await findCipher(router, ALG.CBC_NO_PADDING, spec), (cbc) =>
        mode((key, encrypt, iv) => pkcs7(cbc(key, encrypt, iv), block, encrypt)),
      );
    default:
      return building(await findCipher(router, algorithm, spec), (start) =>
        mode((key, encrypt, iv) => {
          const stream = start(key, encrypt, iv);
          return STREAM_MODES.includes(algorithm) ? streaming(stream) : unpadded(stream, block);
        }),
      );
  }
};

/** The block lengths that each algorithm works with. */
const BLOCK_LENGTHS = new Map<number, readonly number[]>([
  [ALG.STREAM_CIPHER, [1]],
  [ALG.XTS, [16]],
  [ALG.CCM_STAR_NO_TAG, [16]],
  [ALG.CTR, [16]],
  ...[ALG.CFB, ALG.OFB, ALG.ECB_NO_PADDING, ALG.CBC_NO_PADDING, ALG.CBC_PKCS7].map(
    (mode) => [mode, [8, 16]] as const,
  ),
]);

function planCipher(encrypt: boolean): Planner<(key: Key) => CipherOperation> {
  return async (router, algorithm, spec) => {
    refusal.checkCategory(algorithm, isCipher, 'a cipher algorithm');
    const blockLengths = BLOCK_LENGTHS.get(algorithm);
    if (!blockLengths) throw refusal.unknownAlgorithm(algorithm);
    if (!blockLengths.includes(blockLength(spec.type))) throw refusal.unsupportedKey(spec, algorithm);
    checkCipherKey(spec, algorithm);
    const route = await (algorithm === ALG.STREAM_CIPHER ? planChacha : planBlockMode)(
      router,
      algorithm,
      spec,
    );
    return building(route, (mode) => (key: Key) => new Cipher(mode, key, encrypt, router.random));
  };
}

export const CIPHER_PLANNERS = { encrypt: planCipher(true), decrypt: planCipher(false) };
