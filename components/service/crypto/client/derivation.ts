import {
  type DerivationInput,
  DerivationSource,
} from '../../../../protocols/service/crypto/generated/index.js';
import { NO_BYTES } from '../../../common/bytes.js';
import { TrustwireError } from '../../../common/error.js';
import { suggestion } from '../../../common/near-name.js';
import { ALG, derivationOf, withoutHash } from '../backend/psa/algorithm.js';
import { withUsualSize } from '../backend/psa/builders.js';
import { DERIVATION_STEP } from '../backend/psa/steps.js';
import { bytesOf, type Data, receivePieces } from './input.js';
import { attributesFor, type KeyOptions } from './key-options.js';
import { MultipartOperation } from './multipart.js';

/** Data, a key's id, or the shared secret of a private key and a peer's public key. */
export type DerivationValue = Data | number | { readonly key: number; readonly peerKey: Uint8Array };

export interface DerivationInputs {
  /** PBKDF2's number of iterations. */
  readonly cost?: number;
  readonly seed?: DerivationValue;
  readonly salt?: DerivationValue;
  readonly otherSecret?: DerivationValue;
  readonly secret?: DerivationValue;
  readonly password?: DerivationValue;
  readonly info?: DerivationValue;
  readonly label?: DerivationValue;
}

/** In an order that suits every algorithm. */
const STEPS = {
  cost: DERIVATION_STEP.COST,
  seed: DERIVATION_STEP.SEED,
  salt: DERIVATION_STEP.SALT,
  otherSecret: DERIVATION_STEP.OTHER_SECRET,
  secret: DERIVATION_STEP.SECRET,
  password: DERIVATION_STEP.PASSWORD,
  info: DERIVATION_STEP.INFO,
  label: DERIVATION_STEP.LABEL,
} as const;

function wireInput(step: number, value: DerivationValue): DerivationInput {
  const input = { step, source: DerivationSource.BYTES, id: 0, value: 0n, data: NO_BYTES };
  if (typeof value === 'number') {
    return step === STEPS.cost
      ? { ...input, source: DerivationSource.INTEGER, value: BigInt(value) }
      : { ...input, source: DerivationSource.KEY, id: value };
  }
  if (typeof value === 'object' && 'peerKey' in value) {
    return { ...input, source: DerivationSource.AGREEMENT, id: value.key, data: value.peerKey };
  }
  return { ...input, data: bytesOf(value) };
}

export function wireInputs(inputs: DerivationInputs): DerivationInput[] {
  const stray = Object.keys(inputs).find((name) => !Object.hasOwn(STEPS, name));
  if (stray !== undefined) {
    const near = suggestion(stray, Object.keys(STEPS));
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `${JSON.stringify(stray)} is not a derivation input${near}.`,
    );
  }
  return Object.entries(STEPS).flatMap(([name, step]) => {
    const value = inputs[name as keyof DerivationInputs];
    return value === undefined ? [] : [wireInput(step, value)];
  });
}

/** RFC 5869 makes `info` optional, where PSA wants it given even when it is empty. */
export function withDefaults(algorithm: number, inputs: DerivationInputs): DerivationInputs {
  const base = withoutHash(derivationOf(algorithm));
  return base === ALG.HKDF || base === ALG.HKDF_EXPAND
    ? { ...inputs, info: inputs.info ?? NO_BYTES }
    : inputs;
}

/** Gives several outputs from one set of inputs. It stays open until aborted. */
export class DerivationOperation extends MultipartOperation {
  /** @internal */
  protected readonly abortCall = 'keyDerivationAbort';

  input(inputs: DerivationInputs): Promise<void> {
    return this.step(async () => {
      for (const input of wireInputs(inputs)) await this.#send(input);
    });
  }

  /** The number of bytes left to read. */
  async capacity(): Promise<number> {
    const request = { opHandle: this.opHandle };
    return (await this.step(() => this.client.keyDerivationGetCapacity(request, this.options))).capacity;
  }

  setCapacity(capacity: number): Promise<void> {
    const request = { opHandle: this.opHandle, capacity };
    return this.step(() => this.client.keyDerivationSetCapacity(request, this.options));
  }

  outputBytes(length: number): Promise<Uint8Array> {
    const { client, opHandle, options } = this;
    const read = async (length: number): Promise<Uint8Array> =>
      (await client.keyDerivationOutputBytes({ opHandle, length }, options)).data;
    return this.step(() => receivePieces(length, read));
  }

  async outputKey(key: KeyOptions): Promise<number> {
    const request = { opHandle: this.opHandle, attributes: attributesFor(key, withUsualSize(key.type)) };
    return (await this.step(() => this.client.keyDerivationOutputKey(request, this.options))).id;
  }

  /** Compares the next output with bytes, or with a password-hash key. Rejects with INVALID_SIGNATURE. */
  verify(expected: Uint8Array | number): Promise<void> {
    const { client, opHandle, options } = this;
    return this.step(() =>
      typeof expected === 'number'
        ? client.keyDerivationVerifyKey({ opHandle, id: expected }, options)
        : client.keyDerivationVerifyBytes({ opHandle, data: expected }, options),
    );
  }

  #send({ source, step, id, value, data }: DerivationInput): Promise<void> {
    const { client, opHandle, options } = this;
    switch (source) {
      case DerivationSource.INTEGER:
        return client.keyDerivationInputInteger({ opHandle, step, value }, options);
      case DerivationSource.KEY:
        return client.keyDerivationInputKey({ opHandle, step, id }, options);
      case DerivationSource.AGREEMENT:
        return client.keyDerivationKeyAgreement({ opHandle, step, id, peerKey: data }, options);
      default:
        return client.keyDerivationInputBytes({ opHandle, step, data }, options);
    }
  }
}
