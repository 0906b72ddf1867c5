// The derivation functions: which inputs each takes, in what order, and how it makes its output.
import type { Awaitable } from '../../../../common/awaitable.js';
import { NO_BYTES } from '../../../../common/bytes.js';
import { fromBigInt } from '../formats/integer.js';
import { Key } from '../key.js';
import { LIMITS } from '../limits.js';
import { ALG, withHash, withoutHash } from '../psa/algorithm.js';
import { KeyType } from '../psa/builders.js';
import { hashLength } from '../psa/hashes.js';
import { DERIVATION_STEP } from '../psa/steps.js';
import { invalidArgument, notSupported, unknownAlgorithm } from '../refusal.js';
import { building, NO_KEY, type Planner } from '../router.js';
import { digestOf, planHash, planMacStream } from './digest.js';

const { SECRET, PASSWORD, OTHER_SECRET, LABEL, SALT, INFO, SEED, COST } = DERIVATION_STEP;

const MAX_CAPACITY = 0xffffffff;

export interface StepRule {
  readonly step: number;
  readonly optional?: boolean;
  /** It may come several times in a row, and the parts are joined. */
  readonly repeats?: boolean;
  /** It may come at any point before the output. */
  readonly anywhere?: boolean;
  check?(data: Uint8Array): void;
}

export interface KdfInputs {
  readonly cost: number;
  get(step: number): Uint8Array | undefined;
  /** Has `secret` wiped when the operation ends. */
  keep(secret: Uint8Array): Uint8Array;
}

/** Gives the next piece of output, of any length above 0; `wanted` is how much is still needed. */
export type NextOutput = (wanted: number) => Awaitable<Uint8Array>;

export interface Kdf {
  /** In the order in which they must come. */
  readonly steps: readonly StepRule[];
  readonly capacity: number;
  readonly maxCost?: number;
  open(inputs: KdfInputs): NextOutput;
}

type Hmac = (key: Uint8Array, ...parts: Uint8Array[]) => Uint8Array;

const given = (inputs: KdfInputs, step: number): Uint8Array => inputs.get(step) ?? NO_BYTES;

/** RFC 5869, section 2.3. */
function hkdfExpand(hmac: Hmac, key: Uint8Array, inputs: KdfInputs): NextOutput {
  const block = inputs.keep(Buffer.alloc(64));
  let length = 0;
  let counter = 0;
  return () => {
    const next = hmac(key, block.subarray(0, length), given(inputs, INFO), Uint8Array.of(++counter));
    block.set(next);
    length = next.length;
    return next;
  };
}

/** RFC 5246, section 5. */
function tls12Prf(hmac: Hmac, secret: Uint8Array, inputs: KdfInputs): NextOutput {
  const seed = Buffer.concat([given(inputs, LABEL), given(inputs, SEED)]);
  let a: Uint8Array = seed;
  return () => hmac(secret, (a = hmac(secret, a)), seed);
}

/** RFC 4279, section 2. */
function pskPremaster(inputs: KdfInputs): Uint8Array {
  const psk = given(inputs, SECRET);
  const parts = [inputs.get(OTHER_SECRET) ?? Buffer.alloc(psk.length), psk];
  return inputs.keep(Buffer.concat(parts.flatMap((part) => [fromBigInt(BigInt(part.length), 2), part])));
}

const MAX_PSK_BYTES = 128;

function secretThat(isRight: (data: Uint8Array) => boolean, rule: string): StepRule {
  return {
    step: SECRET,
    check(data) {
      if (!isRight(data)) throw invalidArgument(`The secret of this derivation must be ${rule}.`);
    },
  };
}

function hmacKdf(base: number, length: number): ((hmac: Hmac) => Kdf) | undefined {
  const extract = (hmac: Hmac, inputs: KdfInputs): Uint8Array =>
    hmac(given(inputs, SALT), given(inputs, SECRET));
  switch (base) {
    case ALG.HKDF:
      return (hmac) => ({
        steps: [{ step: SALT, optional: true }, { step: SECRET }, { step: INFO, anywhere: true }],
        capacity: 255 * length,
        open: (inputs) => hkdfExpand(hmac, inputs.keep(extract(hmac, inputs)), inputs),
      });
    case ALG.HKDF_EXTRACT:
      return (hmac) => ({
        steps: [{ step: SALT }, { step: SECRET }],
        capacity: length,
        open: (inputs) => () => extract(hmac, inputs),
      });
    case ALG.HKDF_EXPAND:
      return (hmac) => ({
        steps: [secretThat((data) => data.length === length, `${length} bytes`), { step: INFO }],
        capacity: 255 * length,
        open: (inputs) => hkdfExpand(hmac, given(inputs, SECRET), inputs),
      });
    case ALG.TLS12_PRF:
      return (hmac) => ({
        steps: [{ step: SEED }, { step: SECRET }, { step: LABEL }],
        capacity: MAX_CAPACITY,
        open: (inputs) => tls12Prf(hmac, given(inputs, SECRET), inputs),
      });
    case ALG.TLS12_PSK_TO_MS:
      return (hmac) => ({
        steps: [
          { step: SEED },
          { step: OTHER_SECRET, optional: true },
          secretThat((data) => data.length <= MAX_PSK_BYTES, `at most ${MAX_PSK_BYTES} bytes`),
          { step: LABEL },
        ],
        capacity: 48,
        open: (inputs) => tls12Prf(hmac, pskPremaster(inputs), inputs),
      });
    default:
      return undefined;
  }
}

const planPbkdf2: Planner<Kdf> = async (router, algorithm) => {
  const isCmac = algorithm === ALG.PBKDF2_AES_CMAC_PRF_128;
  const blockLength = isCmac ? 16 : hashLength(algorithm);
  const maxWork = isCmac ? LIMITS.maxPbkdf2CmacWork : LIMITS.maxPbkdf2HmacWork;
  return building(await router.ask((driver) => driver.pbkdf2?.(algorithm)), (pbkdf2) => ({
    steps: [{ step: COST }, { step: SALT, repeats: true }, { step: PASSWORD }],
    capacity: MAX_CAPACITY,
    maxCost: maxWork,
    open(inputs) {
      // Libraries compute from the first block, so a later read repeats the work of the earlier ones.
      let done = 0;
      return async (wanted) => {
        const blocks = Math.ceil((done + wanted) / blockLength);
        if (blocks * inputs.cost > maxWork || done + wanted > LIMITS.maxPbkdf2OutputBytes) {
          throw notSupported(
            `PBKDF2 gives at most ${LIMITS.maxPbkdf2OutputBytes} bytes, and ${maxWork} iterations over all its blocks.`,
          );
        }
        const all = await pbkdf2(
          given(inputs, PASSWORD),
          given(inputs, SALT),
          inputs.cost,
          blocks * blockLength,
        );
        const fresh = all.fill(0, 0, done).subarray(done);
        done = all.length;
        return fresh;
      };
    },
  }));
};

const planEcjpakeToPms: Planner<Kdf> = async (router) =>
  building(await planHash(router, ALG.SHA_256, NO_KEY), (sha256) => ({
    steps: [secretThat((data) => data.length === 65 && data[0] === 4, 'an uncompressed point of secp256r1')],
    capacity: 32,
    open: (inputs) => (wanted) => {
      if (wanted !== 32) throw invalidArgument('This derivation gives its 32 bytes in one read.');
      return digestOf(sha256(), given(inputs, SECRET).subarray(1, 33));
    },
  }));

export const planKdf: Planner<Kdf> = async (router, algorithm, key) => {
  if (algorithm === ALG.TLS12_ECJPAKE_TO_PMS) return planEcjpakeToPms(router, algorithm, key);
  if (algorithm === ALG.PBKDF2_AES_CMAC_PRF_128) return planPbkdf2(router, algorithm, key);
  const length = hashLength(algorithm);
  if (length > 0 && withoutHash(algorithm) === ALG.PBKDF2_HMAC) return planPbkdf2(router, algorithm, key);
  const build = length > 0 && hmacKdf(withoutHash(algorithm), length);
  if (!build) throw unknownAlgorithm(algorithm);
  return building(await planMacStream(router, withHash(ALG.HMAC, algorithm), KeyType.hmac()), (start) =>
    build((secret, ...parts) => {
      const hmacKey = new Key(KeyType.hmac(8 * secret.length), secret);
      try {
        return digestOf(start(hmacKey), ...parts);
      } finally {
        hmacKey.release();
      }
    }),
  );
};
