// The rules of each AEAD, and who serves it.
import type { StartAead } from '../driver.js';
import { LIMITS } from '../limits.js';
import { ccm, ccmTextLimit } from '../modes/ccm.js';
import { gcm } from '../modes/encrypt-then-mac.js';
import { withSubkey } from '../modes/xchacha.js';
import { ALG } from '../psa/algorithm.js';
import { KeyType } from '../psa/builders.js';
import { blockLength, KEY_TYPE } from '../psa/key-type.js';
import { invalidArgument, notSupported } from '../refusal.js';
import { building, type Planner } from '../router.js';
import { findCipher } from './cipher-routes.js';

export interface AeadRules {
  readonly tagLengths: readonly number[];
  suitsKey(type: number): boolean;
  checkNonce(length: number): void;
  textLimit(nonceLength: number): number;
  /** Builds it from parts, where no driver has the whole. */
  readonly compose?: Planner<StartAead>;
}

function checkNonceRange(length: number, min: number, max = min): void {
  if (length >= min && length <= max) return;
  throw invalidArgument(
    `The nonce must have ${min === max ? min : `${min} to ${max}`} bytes, not ${length}.`,
  );
}

const hasWideBlocks = (type: number): boolean => blockLength(type) === 16;
const chachaTextLimit = (): number => 64 * (2 ** 32 - 2);

const GCM: AeadRules = {
  tagLengths: [4, 8, 12, 13, 14, 15, 16],
  suitsKey: hasWideBlocks,
  checkNonce(length) {
    const max = LIMITS.maxGcmNonceBytes;
    if (length > max) throw notSupported(`A GCM nonce has at most ${max} bytes here.`);
    checkNonceRange(length, 1, max);
  },
  textLimit: () => 16 * (2 ** 32 - 2),
  async compose(router, _algorithm, key) {
    const ghash = await router.ask((driver) => driver.ghash?.());
    return ghash && building(await findCipher(router, ALG.ECB_NO_PADDING, key), (ecb) => gcm(ecb, ghash.run));
  },
};

const CCM: AeadRules = {
  tagLengths: [4, 6, 8, 10, 12, 14, 16],
  suitsKey: hasWideBlocks,
  checkNonce: (length) => checkNonceRange(length, 7, 13),
  textLimit: ccmTextLimit,
  async compose(router, _algorithm, key) {
    const cbc = await findCipher(router, ALG.CBC_NO_PADDING, key);
    return cbc && building(await findCipher(router, ALG.CTR, key), (ctr) => ccm(ctr, cbc.run));
  },
};

const CHACHA20_POLY1305: AeadRules = {
  tagLengths: [16],
  suitsKey: (type) => type === KEY_TYPE.CHACHA20,
  checkNonce(length) {
    if (length === 8)
      throw notSupported('ChaCha20-Poly1305 with an 8-byte nonce is not supported; use 12 bytes.');
    checkNonceRange(length, 12);
  },
  textLimit: chachaTextLimit,
};

const XCHACHA20_POLY1305: AeadRules = {
  tagLengths: [16],
  suitsKey: (type) => type === KEY_TYPE.XCHACHA20,
  checkNonce: (length) => checkNonceRange(length, 24),
  textLimit: chachaTextLimit,
  async compose(router) {
    const hchacha20 = await router.ask((driver) => driver.hchacha20?.());
    const inner = await router.ask((driver) => driver.aead?.(ALG.CHACHA20_POLY1305, KeyType.chacha20()));
    if (!hchacha20) return undefined;
    return building(
      inner,
      (start): StartAead =>
        (key, parameters) =>
          withSubkey(hchacha20.run, key, parameters.nonce, (subkey, nonce) =>
            start(subkey, { ...parameters, nonce }),
          ),
    );
  },
};

/** By the algorithm at its full tag length. */
export const AEAD_RULES: ReadonlyMap<number, AeadRules> = new Map([
  [ALG.GCM, GCM],
  [ALG.CCM, CCM],
  [ALG.CHACHA20_POLY1305, CHACHA20_POLY1305],
  [ALG.XCHACHA20_POLY1305, XCHACHA20_POLY1305],
]);
