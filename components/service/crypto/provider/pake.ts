import { andThen, type Awaitable } from '../../../common/awaitable.js';
import type { Operation, PakeOperation } from '../backend/backend.js';
import { hashOf, withHash, withoutHash } from '../backend/psa/algorithm.js';
import { USAGE } from '../backend/psa/key-policy.js';
import { fromAttributes } from '../key-store/key-properties.js';
import { permit } from '../key-store/policy.js';
import { keepSharedSecret } from './agreement.js';
import { type Connection, type Handlers, wiping } from './connection.js';
import { DERIVATION } from './derivation.js';
import { keyReply } from './key-management.js';
import type { Family } from './operations.js';

interface PakeState extends Operation {
  readonly pake: PakeOperation;
  /** With its hash, however the client gave that. */
  readonly algorithm: number;
}

const PAKE: Family<PakeState> = { name: 'PAKE' };

export function pakeHandlers(connection: Connection): Handlers<`pake${string}`> {
  const { backend, operations, keys } = connection;

  function setPassword({ pake, algorithm }: PakeState, handle: number, id: number): Awaitable<void> {
    return andThen(keys.find(id), (key) => {
      // Before PSA Crypto 1.2, a policy named the PAKE without its hash.
      const isOlderPolicy = hashOf(key.properties.algorithm) === 0;
      permit(key.properties, USAGE.DERIVE, isOlderPolicy ? withoutHash(algorithm) : algorithm);
      pake.setPassword(key.material);
      operations.dependOn(handle, key);
    });
  }

  return {
    pakeSetup: ({ alg, primitive, hash }) =>
      andThen(backend.pake({ algorithm: alg, primitive, hash }), (pake) =>
        operations.open(PAKE, { pake, algorithm: withHash(alg, hash || alg), abort: () => pake.abort() }),
      ),
    pakeSetPasswordKey: ({ opHandle, id }) =>
      operations.step(PAKE, opHandle, (state) => setPassword(state, opHandle, id), { uses: [id] }),
    pakeSetUser: ({ opHandle, data }) => operations.step(PAKE, opHandle, ({ pake }) => pake.setUser(data)),
    pakeSetPeer: ({ opHandle, data }) => operations.step(PAKE, opHandle, ({ pake }) => pake.setPeer(data)),
    pakeSetRole: ({ opHandle, role }) => operations.step(PAKE, opHandle, ({ pake }) => pake.setRole(role)),
    pakeOutput: ({ opHandle, step }) =>
      operations.step(PAKE, opHandle, ({ pake }) => andThen(pake.output(step), (data) => ({ data }))),
    pakeInput: ({ opHandle, step, data }) =>
      operations.step(PAKE, opHandle, ({ pake }) => pake.input(step, data)),
    pakeGetImplicitKey: ({ opHandle, derivationHandle }) =>
      operations.handOver([PAKE, opHandle], [DERIVATION, derivationHandle], ({ pake }, derivation) =>
        wiping(pake.sharedSecret(), (secret) => derivation.inputSharedSecret(secret)),
      ),
    pakeGetSharedKey({ opHandle, attributes }) {
      const wanted = fromAttributes(attributes);
      const keep = ({ pake }: PakeState): Awaitable<number> =>
        keepSharedSecret(connection, wanted, () => pake.sharedSecret());
      return keyReply(operations.step(PAKE, opHandle, keep, { changes: [wanted.id], isLast: true }));
    },
    pakeAbort: ({ opHandle }) => operations.abort(PAKE, opHandle),
  };
}
