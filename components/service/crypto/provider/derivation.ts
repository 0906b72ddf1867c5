import {
  type DerivationInput,
  DerivationSource,
} from '../../../../protocols/service/crypto/generated/index.js';
import { andThen, type Awaitable } from '../../../common/awaitable.js';
import { TrustwireError } from '../../../common/error.js';
import { isKeyAgreement } from '../backend/psa/algorithm.js';
import { fromAttributes } from '../key-store/key-properties.js';
import { NOTHING, type Subject } from '../key-store/turns.js';
import { type Connection, type Handlers, oneShot } from './connection.js';
import { GuardedDerivation } from './guarded-derivation.js';
import { keyReply } from './key-management.js';
import { switchedOff } from './modules.js';
import type { Family } from './operations.js';

export const DERIVATION: Family<GuardedDerivation> = { name: 'derivation' };

const READING = { survives: ['INSUFFICIENT_DATA'] } as const;
const MAX_INPUTS = 16;

const dataReply = (data: Uint8Array): { data: Uint8Array } => ({ data });

function feed(
  derivation: GuardedDerivation,
  { source, step, id, value, data }: DerivationInput,
): Awaitable<void> {
  switch (source) {
    case DerivationSource.BYTES:
      return derivation.operation.inputBytes(step, data);
    case DerivationSource.INTEGER:
      return derivation.operation.inputInteger(step, value);
    case DerivationSource.KEY:
      return derivation.inputKey(step, id);
    case DerivationSource.AGREEMENT:
      return derivation.inputAgreement(step, id, data);
    default:
      throw new TrustwireError('INVALID_ARGUMENT', 'An input has an unknown source.');
  }
}

export function derivationHandlers(
  connection: Connection,
  mayAgree: boolean,
): Handlers<`${'keyDerivation' | 'derive'}${string}`> {
  const { backend, operations, keys } = connection;

  function start(algorithm: number): Awaitable<GuardedDerivation> {
    if (!mayAgree && isKeyAgreement(algorithm)) throw switchedOff('agreement');
    return andThen(
      backend.derivation(algorithm),
      (operation) => new GuardedDerivation(operation, connection.client),
    );
  }
  function whole<T>(
    { alg, inputs }: { alg: number; inputs: DerivationInput[] },
    changes: readonly Subject[],
    output: (derivation: GuardedDerivation) => Awaitable<T>,
  ): Awaitable<T> {
    if (inputs.length > MAX_INPUTS) {
      throw new TrustwireError('INVALID_ARGUMENT', `One call takes at most ${MAX_INPUTS} derivation inputs.`);
    }
    const used = inputs.map((input) => input.id);
    return keys.turns.run(used, changes, () =>
      oneShot(start(alg), async (derivation) => {
        for (const input of inputs) await feed(derivation, input);
        return output(derivation);
      }),
    );
  }

  return {
    keyDerivationSetup: ({ alg }) =>
      andThen(start(alg), (derivation) => operations.open(DERIVATION, derivation)),
    keyDerivationGetCapacity: ({ opHandle }) =>
      operations.step(DERIVATION, opHandle, ({ operation }) => ({ capacity: operation.capacity })),
    keyDerivationSetCapacity: ({ opHandle, capacity }) =>
      operations.step(DERIVATION, opHandle, ({ operation }) => operation.setCapacity(capacity), {
        survives: ['INVALID_ARGUMENT'],
      }),
    keyDerivationInputBytes: ({ opHandle, step, data }) =>
      operations.step(DERIVATION, opHandle, ({ operation }) => operation.inputBytes(step, data)),
    keyDerivationInputInteger: ({ opHandle, step, value }) =>
      operations.step(DERIVATION, opHandle, ({ operation }) => operation.inputInteger(step, value)),
    keyDerivationInputKey: ({ opHandle, step, id }) =>
      operations.step(DERIVATION, opHandle, (derivation) => derivation.inputKey(step, id), { uses: [id] }),
    keyDerivationKeyAgreement: ({ opHandle, step, id, peerKey }) =>
      operations.step(DERIVATION, opHandle, (derivation) => derivation.inputAgreement(step, id, peerKey), {
        uses: [id],
        // As in Mbed TLS, and as Arm's compliance tests expect, an unknown key leaves the operation as it was.
        survives: ['INVALID_HANDLE'],
      }),
    keyDerivationOutputBytes: ({ opHandle, length }) =>
      andThen(
        operations.step(DERIVATION, opHandle, (derivation) => derivation.outputBytes(length), READING),
        dataReply,
      ),
    keyDerivationOutputKey({ opHandle, attributes }) {
      const wanted = fromAttributes(attributes);
      const options = { ...READING, changes: [wanted.id] };
      return keyReply(
        operations.step(DERIVATION, opHandle, (derivation) => derivation.outputKey(wanted), options),
      );
    },
    keyDerivationVerifyBytes: ({ opHandle, data }) =>
      operations.step(DERIVATION, opHandle, (derivation) => derivation.verifyBytes(data), READING),
    keyDerivationVerifyKey: ({ opHandle, id }) =>
      operations.step(DERIVATION, opHandle, (derivation) => derivation.verifyKey(id), {
        ...READING,
        uses: [id],
      }),
    keyDerivationAbort: ({ opHandle }) => operations.abort(DERIVATION, opHandle),
    deriveBytes: (request) =>
      andThen(
        whole(request, NOTHING, (derivation) => derivation.outputBytes(request.length)),
        dataReply,
      ),
    deriveKey(request) {
      const wanted = fromAttributes(request.attributes);
      return keyReply(whole(request, [wanted.id], (derivation) => derivation.outputKey(wanted)));
    },
  };
}
