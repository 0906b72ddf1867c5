import type { KeyedSetupIn, OperationOut } from '../../../../protocols/service/crypto/generated/index.js';
import { andThen, type Awaitable } from '../../../common/awaitable.js';
import { TrustwireError } from '../../../common/error.js';
import type { Operation } from '../backend/backend.js';
import type { Key } from '../backend/key.js';
import { ALG, hashOf, isHashAndSign } from '../backend/psa/algorithm.js';
import { USAGE } from '../backend/psa/key-policy.js';
import { algorithmName } from '../backend/psa/names.js';
import type { Allowance } from './clients.js';
import type { Connection, Handlers } from './connection.js';
import { checkPurpose } from './mac.js';
import { type Family, LAST } from './operations.js';
import { absorb } from './slices.js';

/** Takes a message in parts, and gives what is to be signed: its digest, or all of it. */
interface Collector extends Operation {
  update(data: Uint8Array): void;
  finish(): Uint8Array;
}

interface SignatureState extends Operation {
  readonly collector: Collector;
  readonly material: Key;
  readonly algorithm: number;
  readonly usage: number;
}

const SIGNATURE: Family<SignatureState> = { name: 'signature' };

/** Pure EdDSA reads its message twice, so the message has to be kept. */
class WholeMessage implements Collector {
  #bytes = Buffer.alloc(0);
  #length = 0;

  constructor(private readonly allowance: Allowance) {}

  update(data: Uint8Array): void {
    this.allowance.take(data.length);
    const at = this.#length;
    this.#length += data.length;
    if (this.#length > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], 2 * this.#length);
    this.#bytes.set(data, at);
  }

  finish(): Uint8Array {
    return this.#bytes.subarray(0, this.#length);
  }

  abort(): void {
    this.allowance.giveBack(this.#length);
    this.#length = 0;
  }
}

const signatureReply = (signature: Uint8Array): { signature: Uint8Array } => ({ signature });

export function signatureHandlers(connection: Connection): Handlers<`${'sign' | 'verify'}${string}`> {
  const { backend, operations, client } = connection;

  function collectorFor(algorithm: number): Awaitable<Collector> {
    if (algorithm === ALG.PURE_EDDSA) return new WholeMessage(client.messageBytes);
    if (isHashAndSign(algorithm)) return backend.hash(hashOf(algorithm));
    throw new TrustwireError('INVALID_ARGUMENT', `${algorithmName(algorithm)} does not sign messages.`);
  }
  const setUp = (request: KeyedSetupIn, usage: number): Awaitable<OperationOut> =>
    connection.withKey(request, usage, (key, algorithm) =>
      andThen(collectorFor(algorithm), (collector) => {
        const material = key.material.retain();
        const abort = (): void => {
          collector.abort();
          material.release();
        };
        return operations.open(SIGNATURE, { collector, material, algorithm, usage, abort }, key);
      }),
    );
  function finishSigning({ collector, material, algorithm, usage }: SignatureState): Awaitable<Uint8Array> {
    checkPurpose(usage, USAGE.SIGN_MESSAGE);
    const method = algorithm === ALG.PURE_EDDSA ? 'signMessage' : 'signHash';
    return backend[method](material, algorithm, collector.finish());
  }
  function finishVerifying(state: SignatureState, signature: Uint8Array): Awaitable<void> {
    checkPurpose(state.usage, USAGE.VERIFY_MESSAGE);
    const method = state.algorithm === ALG.PURE_EDDSA ? 'verifyMessage' : 'verifyHash';
    return backend[method](state.material, state.algorithm, state.collector.finish(), signature);
  }

  return {
    signHash: (request) =>
      connection.withKey(request, USAGE.SIGN_HASH, (key, algorithm) =>
        andThen(backend.signHash(key.material, algorithm, request.hash), signatureReply),
      ),
    signMessage: (request) =>
      connection.withKey(request, USAGE.SIGN_MESSAGE, (key, algorithm) =>
        andThen(backend.signMessage(key.material, algorithm, request.hash), signatureReply),
      ),
    verifyHash: (request) =>
      connection.withKey(request, USAGE.VERIFY_HASH, (key, algorithm) =>
        backend.verifyHash(key.material, algorithm, request.hash, request.signature),
      ),
    verifyMessage: (request) =>
      connection.withKey(request, USAGE.VERIFY_MESSAGE, (key, algorithm) =>
        backend.verifyMessage(key.material, algorithm, request.hash, request.signature),
      ),
    signSetup: (request) => setUp(request, USAGE.SIGN_MESSAGE),
    verifySetup: (request) => setUp(request, USAGE.VERIFY_MESSAGE),
    signatureUpdate: ({ opHandle, data }) =>
      operations.step(SIGNATURE, opHandle, ({ collector }) => absorb(collector, data)),
    signFinish: ({ opHandle }) =>
      andThen(operations.step(SIGNATURE, opHandle, finishSigning, LAST), signatureReply),
    verifyFinish: ({ opHandle, signature }) =>
      operations.step(SIGNATURE, opHandle, (state) => finishVerifying(state, signature), LAST),
    signatureAbort: ({ opHandle }) => operations.abort(SIGNATURE, opHandle),
  };
}
