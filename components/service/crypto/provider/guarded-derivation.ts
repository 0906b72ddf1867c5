import { andThen, type Awaitable } from '../../../common/awaitable.js';
import { equalBytes } from '../../../common/bytes.js';
import { TrustwireError } from '../../../common/error.js';
import type { DerivationOperation, Operation } from '../backend/backend.js';
import { ALG } from '../backend/psa/algorithm.js';
import { USAGE } from '../backend/psa/key-policy.js';
import { KEY_TYPE } from '../backend/psa/key-type.js';
import { DERIVATION_STEP } from '../backend/psa/steps.js';
import type { KeyProperties } from '../key-store/key-properties.js';
import { permit } from '../key-store/policy.js';
import type { Client } from './clients.js';
import { wiping } from './connection.js';
import { checkOutputLength } from './slices.js';

/** The bit that PSA_ALG_IS_KEY_DERIVATION_STRETCHING tests. */
const KEY_STRETCHING = 0x00800000;

/** A derivation, with the outputs that the policies of its input keys leave open (psa_key_derivation_input_key). */
export class GuardedDerivation implements Operation {
  #hasKeyAsSecret = false;
  #mayOnlyVerify = false;

  constructor(
    readonly operation: DerivationOperation,
    private readonly client: Client,
  ) {}

  inputKey(step: number, id: number): Awaitable<void> {
    return andThen(this.client.keys.find(id), ({ properties, material }) => {
      permit(properties, USAGE.DERIVE | USAGE.VERIFY_DERIVATION, this.operation.algorithm);
      this.operation.inputKey(step, material);
      if (!(properties.usage & USAGE.DERIVE)) this.#mayOnlyVerify = true;
      this.#noteHiddenInput(step);
    });
  }

  inputAgreement(step: number, id: number, peerKey: Uint8Array): Awaitable<void> {
    return andThen(this.client.keys.find(id), ({ properties, material }) => {
      permit(properties, USAGE.DERIVE, this.operation.algorithm);
      return andThen(this.operation.inputAgreement(step, material, peerKey), () =>
        this.#noteHiddenInput(step),
      );
    });
  }

  /** For a secret that the service worked out, and the client has not seen. */
  inputSharedSecret(secret: Uint8Array): void {
    this.operation.inputBytes(DERIVATION_STEP.SECRET, secret);
    this.#hasKeyAsSecret = true;
  }

  outputBytes(length: number): Awaitable<Uint8Array> {
    this.#checkMayOutput();
    return this.#read(length);
  }

  outputKey(wanted: KeyProperties): Awaitable<number> {
    if (wanted.bits === 0) throw new TrustwireError('INVALID_ARGUMENT', 'A derived key needs a size.');
    this.#checkMayOutput();
    if (!this.#hasKeyAsSecret) {
      const message = 'A key is derived only from a secret that is a key; import the secret first.';
      throw new TrustwireError('NOT_PERMITTED', message);
    }
    const policies = [ALG.NONE, this.operation.algorithm];
    if (wanted.type === KEY_TYPE.PASSWORD_HASH && !policies.includes(wanted.algorithm)) {
      throw new TrustwireError('INVALID_ARGUMENT', "A password hash's policy is the algorithm that made it.");
    }
    return this.client.keys.create(wanted, 'derived', () =>
      this.#compute(() => this.operation.outputKey(wanted)),
    );
  }

  verifyBytes(expected: Uint8Array): Awaitable<void> {
    return wiping(this.#read(expected.length), (actual) => {
      if (!equalBytes(actual, expected)) {
        throw new TrustwireError('INVALID_SIGNATURE', 'The derived bytes differ from those expected.');
      }
    });
  }

  verifyKey(id: number): Awaitable<void> {
    return andThen(this.client.keys.find(id), ({ properties, material }) => {
      permit(properties, USAGE.VERIFY_DERIVATION, this.operation.algorithm);
      if (properties.type !== KEY_TYPE.PASSWORD_HASH) {
        throw new TrustwireError('INVALID_ARGUMENT', `Key ${id} is not a password hash.`);
      }
      return this.verifyBytes(material.data);
    });
  }

  abort(): void {
    this.operation.abort();
  }

  #noteHiddenInput(step: number): void {
    if (step === DERIVATION_STEP.SECRET || step === DERIVATION_STEP.PASSWORD) this.#hasKeyAsSecret = true;
  }

  #checkMayOutput(): void {
    if (!this.#mayOnlyVerify) return;
    throw new TrustwireError(
      'NOT_PERMITTED',
      'An input key lacks the usage "derive", so output can only be verified.',
    );
  }

  #read(length: number): Awaitable<Uint8Array> {
    // Past the capacity, the status is the derivation's own INSUFFICIENT_DATA.
    if (length <= this.operation.capacity) checkOutputLength(length);
    return this.#compute(() => this.operation.outputBytes(length));
  }

  #compute<T>(task: () => Awaitable<T>): Awaitable<T> {
    return this.operation.algorithm & KEY_STRETCHING ? this.client.costlyWork.run(task) : task();
  }
}
