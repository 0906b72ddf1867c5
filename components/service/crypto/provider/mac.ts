import type { KeyedSetupIn, OperationOut } from '../../../../protocols/service/crypto/generated/index.js';
import { andThen, type Awaitable } from '../../../common/awaitable.js';
import { TrustwireError } from '../../../common/error.js';
import type { MacOperation, Operation } from '../backend/backend.js';
import { USAGE } from '../backend/psa/key-policy.js';
import { type Connection, type Handlers, oneShot } from './connection.js';
import { type Family, LAST } from './operations.js';
import { absorb } from './slices.js';

interface MacState extends Operation {
  readonly mac: MacOperation;
  readonly usage: number;
}

const MAC: Family<MacState> = { name: 'MAC' };

/** A key that may only verify must not be able to sign by way of the other finish. */
export function checkPurpose(setUpFor: number, usage: number): void {
  if (setUpFor === usage) return;
  const purpose = setUpFor === USAGE.SIGN_MESSAGE ? 'sign' : 'verify';
  throw new TrustwireError('BAD_STATE', `The operation was set up to ${purpose}, and must finish that way.`);
}

export function macHandlers(connection: Connection): Handlers<`mac${string}`> {
  const { backend, operations } = connection;

  const setUp = (request: KeyedSetupIn, usage: number): Awaitable<OperationOut> =>
    connection.withKey(request, usage, (key, algorithm) =>
      andThen(backend.mac(key.material, algorithm), (mac) =>
        operations.open(MAC, { mac, usage, abort: () => mac.abort() }, key),
      ),
    );
  function finish<T>(handle: number, usage: number, end: (mac: MacOperation) => T): Awaitable<T> {
    const task = (state: MacState): T => {
      checkPurpose(state.usage, usage);
      return end(state.mac);
    };
    return operations.step(MAC, handle, task, LAST);
  }
  function whole<T>(
    request: KeyedSetupIn & { data: Uint8Array },
    usage: number,
    end: (mac: MacOperation) => T,
  ): Awaitable<T> {
    return connection.withKey(request, usage, (key, algorithm) =>
      oneShot(backend.mac(key.material, algorithm), (mac) =>
        andThen(absorb(mac, request.data), () => end(mac)),
      ),
    );
  }

  return {
    macSignSetup: (request) => setUp(request, USAGE.SIGN_MESSAGE),
    macVerifySetup: (request) => setUp(request, USAGE.VERIFY_MESSAGE),
    macUpdate: ({ opHandle, data }) => operations.step(MAC, opHandle, ({ mac }) => absorb(mac, data)),
    macSignFinish: ({ opHandle }) => finish(opHandle, USAGE.SIGN_MESSAGE, (mac) => ({ mac: mac.finish() })),
    macVerifyFinish: (request) =>
      finish(request.opHandle, USAGE.VERIFY_MESSAGE, (mac) => mac.verify(request.mac)),
    macAbort: ({ opHandle }) => operations.abort(MAC, opHandle),
    macCompute: (request) => whole(request, USAGE.SIGN_MESSAGE, (mac) => ({ mac: mac.finish() })),
    macVerify: (request) => whole(request, USAGE.VERIFY_MESSAGE, (mac) => mac.verify(request.mac)),
  };
}
