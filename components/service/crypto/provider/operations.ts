import { andThen, type Awaitable, isPromise } from '../../../common/awaitable.js';
import { codeOf, TrustwireError } from '../../../common/error.js';
import { HandleTable } from '../../../common/handle-table.js';
import type { Operation } from '../backend/backend.js';
import type { HeldKey } from '../key-store/held-key.js';
import { NOTHING, type Subject } from '../key-store/turns.js';
import type { Client } from './clients.js';

/** A kind of multipart operation. A handle works only in calls of the family that opened it. */
export interface Family<State extends Operation> {
  readonly name: string;
  /** Never set: it carries the type. */
  readonly state?: State;
}

export interface StepOptions {
  /** Keys that the step reads, besides the operation's own. */
  readonly uses?: readonly Subject[];
  /** Keys that the step creates, and other operations that it changes. */
  readonly changes?: readonly Subject[];
  /** Statuses after which the operation can go on. */
  readonly survives?: readonly string[];
  /** Success ends the operation too. */
  readonly isLast?: boolean;
}

interface Entry<State extends Operation = Operation> {
  readonly family: Family<State>;
  readonly state: State;
  readonly handle: number;
  key?: HeldKey;
  isOpen: boolean;
  end(): void;
}

const MIDDLE: StepOptions = {};
export const LAST: StepOptions = { isLast: true };

function notOpen(family: Family<Operation>): TrustwireError {
  const message = `No such ${family.name} operation is open: it has ended or failed, or its key was destroyed.`;
  return new TrustwireError('BAD_STATE', message);
}

/**
 * The multipart operations of one connection. One that fails is freed at once: that answers BAD_STATE and lets
 * abort succeed just as PSA's error state does, and costs nothing when a client never aborts it.
 */
export class Operations {
  readonly #entries = new HandleTable<Entry>(Infinity, 'operations');

  constructor(private readonly client: Client) {}

  open<State extends Operation>(family: Family<State>, state: State, key?: HeldKey): { opHandle: number } {
    try {
      this.client.operations.take(1);
    } catch (error) {
      state.abort();
      throw error;
    }
    const entry = { family, state, handle: 0, isOpen: true, end: (): void => this.#end(entry) };
    entry.handle = this.#entries.add(entry);
    if (key) this.dependOn(entry.handle, key);
    return { opHandle: entry.handle };
  }

  /** From now on, destroying the key ends the operation. */
  dependOn(handle: number, key: HeldKey): void {
    const entry = this.#entries.get(handle);
    if (!entry) return;
    entry.key = key;
    this.client.keys.addDependent(key.properties.id, entry);
  }

  step<State extends Operation, T>(
    family: Family<State>,
    handle: number,
    task: (state: State) => Awaitable<T>,
    options = MIDDLE,
  ): Awaitable<T> {
    const entry = this.#find(family, handle);
    const { uses = NOTHING, changes = NOTHING } = options;
    const used = entry.key ? [entry.key.properties.id, ...uses] : uses;
    return this.client.keys.turns.run(used, [entry, ...changes], () => this.#run(entry, task, options));
  }

  /** A step of two operations, which ends the first. A failure ends both. */
  handOver<From extends Operation, To extends Operation>(
    [fromFamily, fromHandle]: [Family<From>, number],
    [toFamily, toHandle]: [Family<To>, number],
    task: (from: From, to: To) => Awaitable<void>,
  ): Awaitable<void> {
    const to = this.#find(toFamily, toHandle);
    const both = (from: From): Awaitable<void> => this.#run(to, (state) => task(from, state), MIDDLE);
    return this.step(fromFamily, fromHandle, both, { changes: [to], isLast: true });
  }

  abort(family: Family<Operation>, handle: number): Awaitable<void> {
    const entry = this.#entries.get(handle);
    if (entry?.family === family) return this.client.keys.turns.run(NOTHING, [entry], () => entry.end());
  }

  abortAll(): void {
    this.#entries.takeAll().forEach((entry) => entry.end());
  }

  #find<State extends Operation>(family: Family<State>, handle: number): Entry<State> {
    const entry = this.#entries.get(handle);
    if (entry?.family !== family) throw notOpen(family);
    return entry as Entry<State>;
  }

  #run<State extends Operation, T>(
    entry: Entry<State>,
    task: (state: State) => Awaitable<T>,
    { survives, isLast }: StepOptions,
  ): Awaitable<T> {
    if (!entry.isOpen) throw notOpen(entry.family);
    const fail = (error: unknown): never => {
      if (!survives?.includes(codeOf(error) ?? '')) entry.end();
      throw error;
    };
    const succeed = (value: T): T => {
      if (isLast) entry.end();
      return value;
    };
    try {
      const result = andThen(this.#confirmKey(entry), () => task(entry.state));
      return isPromise(result) ? result.then(succeed, fail) : succeed(result);
    } catch (error) {
      return fail(error);
    }
  }

  /** Another replica may have destroyed the key since the last step. */
  #confirmKey({ key, family }: Entry): Awaitable<void> {
    if (!key || !this.client.keys.isShared(key.properties.id)) return;
    return Promise.resolve(this.client.keys.find(key.properties.id)).then(
      (current) => (current.serial === key.serial ? undefined : Promise.reject(notOpen(family))),
      (error: unknown) => {
        throw codeOf(error) === 'INVALID_HANDLE' ? notOpen(family) : error;
      },
    );
  }

  #end(entry: Entry): void {
    if (!entry.isOpen) return;
    entry.isOpen = false;
    this.#entries.take(entry.handle);
    this.client.operations.giveBack(1);
    if (entry.key) this.client.keys.removeDependent(entry.key.properties.id, entry);
    entry.state.abort();
  }
}
