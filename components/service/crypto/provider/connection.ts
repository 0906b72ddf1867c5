import type { CryptoProvider } from '../../../../protocols/service/crypto/generated/index.js';
import { andThen, type Awaitable, isPromise } from '../../../common/awaitable.js';
import type { Logger } from '../../../common/logger.js';
import type { CryptoBackend, Operation } from '../backend/backend.js';
import type { HeldKey } from '../key-store/held-key.js';
import type { Keyring } from '../key-store/keyring.js';
import { permit } from '../key-store/policy.js';
import { NOTHING, type Subject } from '../key-store/turns.js';
import type { Client } from './clients.js';
import { Operations } from './operations.js';

/** The handlers whose names match a pattern. */
export type Handlers<Name extends string> = Pick<CryptoProvider, Extract<keyof CryptoProvider, Name>>;

/** What the handlers of one connection work with. */
export class Connection {
  readonly keys: Keyring;
  readonly operations: Operations;

  constructor(
    readonly client: Client,
    readonly backend: CryptoBackend,
    readonly log: Logger,
  ) {
    this.keys = client.keys;
    this.operations = new Operations(client);
  }

  /** Runs `task` in the key's turn, if its policy allows. `changes` holds the id of a key that the task creates. */
  withKey<T>(
    { id, alg }: { id: number; alg: number },
    usage: number,
    task: (key: HeldKey, algorithm: number) => Awaitable<T>,
    changes: readonly Subject[] = NOTHING,
  ): Awaitable<T> {
    return this.keys.turns.run([id], changes, () =>
      andThen(this.keys.find(id), (key) => task(key, permit(key.properties, usage, alg))),
    );
  }
}

/** Calls `cleanUp` when `task` is over, however and whenever that is. */
function ensuring<T>(task: () => Awaitable<T>, cleanUp: () => void): Awaitable<T> {
  let isPending = false;
  try {
    const result = task();
    if (!isPromise(result)) return result;
    isPending = true;
    return result.finally(cleanUp);
  } finally {
    if (!isPending) cleanUp();
  }
}

/** Runs a whole operation within one call. */
export function oneShot<State extends Operation, T>(
  started: Awaitable<State>,
  task: (state: State) => Awaitable<T>,
): Awaitable<T> {
  return andThen(started, (state) =>
    ensuring(
      () => task(state),
      () => state.abort(),
    ),
  );
}

/** Lends secret bytes to `task`, and then wipes them. */
export function wiping<T>(
  secret: Awaitable<Uint8Array>,
  task: (secret: Uint8Array) => Awaitable<T>,
): Awaitable<T> {
  return andThen(secret, (bytes) =>
    ensuring(
      () => task(bytes),
      () => bytes.fill(0),
    ),
  );
}
