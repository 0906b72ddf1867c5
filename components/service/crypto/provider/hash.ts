import { andThen } from '../../../common/awaitable.js';
import type { HashOperation } from '../backend/backend.js';
import { type Connection, type Handlers, oneShot } from './connection.js';
import { type Family, LAST } from './operations.js';
import { absorb } from './slices.js';

const HASH: Family<HashOperation> = { name: 'hash' };

export function hashHandlers({ backend, operations }: Connection): Handlers<`hash${string}`> {
  return {
    hashSetup: ({ alg }) => andThen(backend.hash(alg), (hash) => operations.open(HASH, hash)),
    hashUpdate: ({ opHandle, data }) => operations.step(HASH, opHandle, (hash) => absorb(hash, data)),
    hashFinish: ({ opHandle }) => operations.step(HASH, opHandle, (hash) => ({ hash: hash.finish() }), LAST),
    hashVerify: ({ opHandle, hash: expected }) =>
      operations.step(HASH, opHandle, (hash) => hash.verify(expected), LAST),
    hashClone: ({ opHandle }) =>
      operations.step(HASH, opHandle, (hash) => operations.open(HASH, hash.clone()), {
        survives: ['INSUFFICIENT_MEMORY'],
      }),
    hashAbort: ({ opHandle }) => operations.abort(HASH, opHandle),
    hashCompute: ({ alg, data }) =>
      oneShot(backend.hash(alg), (hash) => andThen(absorb(hash, data), () => ({ hash: hash.finish() }))),
    hashCompare: ({ alg, data, hash: expected }) =>
      oneShot(backend.hash(alg), (hash) => andThen(absorb(hash, data), () => hash.verify(expected))),
  };
}
