// A key derivation: its inputs in order, its capacity, and its output as bytes or keys.
import { andThen, type Awaitable, isPromise } from '../../../../common/awaitable.js';
import { NO_BYTES } from '../../../../common/bytes.js';
import { TrustwireError } from '../../../../common/error.js';
import type { DerivationOperation } from '../backend.js';
import type { Key } from '../key.js';
import { drawKey } from '../keys/draw-key.js';
import { checkNewKey } from '../keys/key-creation.js';
import { LIMITS } from '../limits.js';
import * as alg from '../psa/algorithm.js';
import { curveOf, ECC_FAMILY, familyOf, isEcc, isRsa, KEY_TYPE, type KeySpec } from '../psa/key-type.js';
import { algorithmName, keyTypeName } from '../psa/names.js';
import { DERIVATION_STEP } from '../psa/steps.js';
import * as refusal from '../refusal.js';
import { building, type Planner, type Router } from '../router.js';
import { planAgreement } from './agreement.js';
import { type Kdf, type NextOutput, planKdf, type StepRule } from './kdf.js';

const { SECRET, OTHER_SECRET, PASSWORD, SALT, COST } = DERIVATION_STEP;

function stepName(step: number): string {
  const name = Object.entries(DERIVATION_STEP).find(([, value]) => value === step)?.[0];
  return name?.toLowerCase().replace('_', ' ') ?? `0x${step.toString(16)}`;
}

function checkKeyType(step: number, key: KeySpec): void {
  let types: number[] = [KEY_TYPE.RAW_DATA];
  if (step === SECRET || step === OTHER_SECRET) types = [KEY_TYPE.DERIVE];
  else if (step === PASSWORD) types = [KEY_TYPE.PASSWORD, KEY_TYPE.DERIVE];
  else if (step === SALT) types.push(KEY_TYPE.PEPPER);
  if (types.includes(key.type)) return;
  const names = types.map((type) => keyTypeName({ type, bits: 0 })).join(' or ');
  throw refusal.invalidArgument(
    `The ${stepName(step)} input takes a key of type ${names}, not ${keyTypeName(key)}.`,
  );
}

class Derivation implements DerivationOperation {
  readonly algorithm: number;
  readonly #router: Router;
  readonly #kdf: Kdf;
  readonly #inputs = new Map<number, Uint8Array>();
  readonly #secrets: Uint8Array[] = [];
  #capacity: number;
  #cost = 0;
  /** The index of the latest step that has a place in the order. */
  #position = -1;
  #next?: NextOutput;
  #unread: Uint8Array = NO_BYTES;
  #isOver = false;

  constructor(router: Router, algorithm: number, kdf: Kdf) {
    this.algorithm = algorithm;
    this.#router = router;
    this.#kdf = kdf;
    this.#capacity = kdf.capacity;
  }

  get capacity(): number {
    return this.#capacity;
  }

  setCapacity(capacity: number): void {
    if (capacity > this.#capacity)
      throw refusal.invalidArgument(`The capacity is ${this.#capacity}, and cannot grow.`);
    this.#capacity = capacity;
  }

  inputBytes(step: number, data: Uint8Array): void {
    if (step === COST) throw refusal.invalidArgument('The cost is given as an integer.');
    this.#advance(step).check?.(data);
    const earlier = this.#inputs.get(step) ?? NO_BYTES;
    const length = earlier.length + data.length;
    if (length > LIMITS.maxDerivationInputBytes) {
      throw refusal.notSupported(
        `An input to a derivation has at most ${LIMITS.maxDerivationInputBytes} bytes.`,
      );
    }
    const joined = Buffer.allocUnsafeSlow(length);
    joined.set(earlier);
    joined.set(data, earlier.length);
    earlier.fill(0);
    this.#inputs.set(step, joined);
  }

  inputInteger(step: number, value: number | bigint): void {
    const { maxCost } = this.#kdf;
    if (step !== COST || !maxCost)
      throw refusal.invalidArgument('Only the cost of PBKDF2 is given as an integer.');
    this.#advance(step);
    if (value < 1) throw refusal.invalidArgument('The cost must be at least 1.');
    if (value > maxCost) throw refusal.notSupported(`The cost is at most ${maxCost}.`);
    this.#cost = Number(value);
    this.#inputs.set(step, NO_BYTES);
  }

  inputKey(step: number, key: Key): void {
    checkKeyType(step, key);
    this.inputBytes(step, key.data);
  }

  inputAgreement(step: number, key: Key, peerKey: Uint8Array): Awaitable<void> {
    refusal.checkCategory(
      this.algorithm,
      alg.isKeyAgreement,
      'a derivation that is combined with an agreement',
    );
    checkKeyType(step, { type: KEY_TYPE.DERIVE, bits: 0 });
    return andThen(
      this.#router.call(planAgreement, alg.agreementOf(this.algorithm), key, peerKey),
      (secret) => {
        try {
          this.inputBytes(step, secret);
        } finally {
          secret.fill(0);
        }
      },
    );
  }

  outputBytes(length: number): Awaitable<Uint8Array> {
    this.#checkActive();
    // As in Mbed TLS, an exhausted operation refuses even an empty read.
    if (length > this.#capacity || this.#capacity === 0) {
      const message = `The derivation had ${this.#capacity} bytes left, and ${length} were asked for.`;
      this.#capacity = 0;
      throw new TrustwireError('INSUFFICIENT_DATA', message);
    }
    const next = (this.#next ??= this.#open());
    this.#capacity -= length;
    return this.#fill(Buffer.alloc(length), 0, next);
  }

  outputKey(spec: KeySpec): Awaitable<Key> {
    if (
      isEcc(spec.type) &&
      !curveOf(spec) &&
      Object.values<number>(ECC_FAMILY).includes(familyOf(spec.type))
    ) {
      throw refusal.invalidArgument(`This family has no curve of ${spec.bits} bits.`);
    }
    checkNewKey(this.#router, spec);
    if (isRsa(spec.type)) throw refusal.notSupported('An RSA key cannot be derived; generate it.');
    return drawKey(spec, (length) => this.outputBytes(length));
  }

  abort(): void {
    this.#isOver = true;
    for (const secret of [...this.#inputs.values(), ...this.#secrets, this.#unread]) secret.fill(0);
  }

  #checkActive(): void {
    if (this.#isOver) throw refusal.badState('The operation is over.');
  }

  #advance(step: number): StepRule {
    this.#checkActive();
    const { steps } = this.#kdf;
    const index = steps.findIndex((rule) => rule.step === step);
    if (index < 0)
      throw refusal.invalidArgument(`${algorithmName(this.algorithm)} has no ${stepName(step)} input.`);
    const rule = steps[index];
    const isNext =
      index > this.#position && steps.slice(this.#position + 1, index).every(({ optional }) => optional);
    const isInOrder = rule.anywhere
      ? !this.#inputs.has(step)
      : isNext || (rule.repeats && index === this.#position);
    if (this.#next || !isInOrder) {
      const order = steps.map((each) => stepName(each.step)).join(', ');
      throw refusal.badState(
        `The ${stepName(step)} input is out of turn; the order is ${order}, then output.`,
      );
    }
    if (!rule.anywhere) this.#position = index;
    return rule;
  }

  #open(): NextOutput {
    const missing = this.#kdf.steps.find(({ step, optional }) => !optional && !this.#inputs.has(step));
    if (missing)
      throw refusal.badState(`The derivation needs its ${stepName(missing.step)} input before any output.`);
    const keep = (secret: Uint8Array): Uint8Array => {
      this.#secrets.push(secret);
      return secret;
    };
    return this.#kdf.open({ cost: this.#cost, get: (step) => this.#inputs.get(step), keep });
  }

  #fill(output: Buffer, start: number, next: NextOutput): Awaitable<Uint8Array> {
    for (let at = start; ;) {
      const piece = this.#unread.subarray(0, output.length - at);
      output.set(piece, at);
      at += piece.length;
      this.#unread = this.#unread.subarray(piece.fill(0).length);
      if (at === output.length) return output;
      const more = next(output.length - at);
      if (isPromise(more)) {
        return more.then((bytes) => {
          this.#unread = this.#isOver ? bytes.fill(0) : bytes;
          this.#checkActive();
          return this.#fill(output, at, next);
        });
      }
      this.#unread = more;
    }
  }
}

const isDerivation = (algorithm: number): boolean =>
  alg.isKeyDerivation(algorithm) || (alg.isKeyAgreement(algorithm) && !alg.isRawKeyAgreement(algorithm));

export const planDerivation: Planner<() => DerivationOperation> = async (router, algorithm, key) => {
  if (alg.isWildcard(algorithm) && isDerivation(algorithm)) throw refusal.unknownAlgorithm(algorithm);
  refusal.checkCategory(algorithm, isDerivation, 'a key-derivation algorithm');
  const kdf = alg.isKeyAgreement(algorithm) ? alg.derivationOf(algorithm) : algorithm;
  if (kdf !== algorithm) {
    const agreement = alg.agreementOf(algorithm);
    if (agreement !== alg.ALG.ECDH && agreement !== alg.ALG.FFDH) throw refusal.unknownAlgorithm(algorithm);
    if (kdf === alg.ALG.TLS12_ECJPAKE_TO_PMS)
      throw refusal.invalidArgument('This derivation takes no agreement.');
  }
  return building(await planKdf(router, kdf, key), (run) => () => new Derivation(router, algorithm, run));
};
