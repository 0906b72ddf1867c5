import { ENCODINGS, type Operation, type Protocol } from '../../protocols/runtime/protocol.js';
import { isPromise } from '../common/awaitable.js';
import { Cleanups } from '../common/cleanups.js';
import { codeOf, TrustwireError } from '../common/error.js';
import type { LogFields, Logger } from '../common/logger.js';
import { hasInlineControl, splitPrefix, withPrefix } from './inline-control.js';
import type { ProviderFactory } from './session.js';
import type { Call, Channel } from './transport.js';
import { asRpcError } from './wire-error.js';

const opcodeTables = new WeakMap<Protocol, Map<number, Operation>>();

export function operationsByOpcode(protocol: Protocol): ReadonlyMap<number, Operation> {
  let table = opcodeTables.get(protocol);
  if (!table) {
    table = new Map(Object.values(protocol.operations).map((operation) => [operation.opcode, operation]));
    opcodeTables.set(protocol, table);
  }
  return table;
}

/** A stray error's message can quote a value, so only its class and its frames are logged. */
export function describeFault(error: unknown): LogFields {
  if (error instanceof TrustwireError) return { code: error.code, message: error.message };
  const { name, stack } = Object(error) as { name?: unknown; stack?: unknown };
  const frames = typeof stack === 'string' ? stack.match(/(?<=^ {4}at ).*/gm) : null;
  return { error: String(name), code: codeOf(error), at: frames?.slice(0, 4).join(' < ') };
}

/** The end of every path: decodes a call, runs the provider, and encodes its reply. */
export class ProviderChannel<Provider> implements Channel {
  /** Resolves when the channel is closed, its calls have ended and its cleanups have run. */
  readonly closed: Promise<void>;
  readonly #operations: ReadonlyMap<number, Operation>;
  readonly #provider: Provider;
  #running = 0;
  #isClosing = false;
  #becameIdle!: () => void;

  constructor(
    readonly protocol: Protocol<unknown, Provider>,
    createProvider: ProviderFactory<Provider>,
    private readonly client: string,
    private readonly log: Logger,
    /** Whether the provider is part of the RPC stack, and so answers with RPC statuses. */
    private readonly speaksForRpc = false,
  ) {
    const cleanups = new Cleanups();
    this.#operations = operationsByOpcode(protocol);
    this.#provider = createProvider({ client, onClose: (cleanup) => cleanups.add(cleanup) });
    this.closed = new Promise<void>((resolve) => (this.#becameIdle = resolve))
      .then(() => cleanups.run())
      .catch((error: unknown) => log.error('session.cleanup-failed', { client, ...describeFault(error) }));
  }

  send(call: Call): void {
    let operation: Operation;
    let request: unknown;
    try {
      let { opcode, body } = call;
      if (hasInlineControl(this.protocol, call.encoding)) [opcode, body] = splitPrefix(body);
      operation = this.#admit(opcode, call.encoding);
      request = operation.request.codecs[call.encoding].decode(body, true);
    } catch (error) {
      return call.reject(asRpcError(error, 'RPC_INVALID_REQUEST_BODY'));
    }

    let result: unknown;
    try {
      result = this.protocol.dispatch(this.#provider, operation.opcode, request);
    } catch (error) {
      return this.#fail(call, operation, error);
    }
    if (isPromise(result)) void this.#await(call, operation, result);
    else this.#reply(call, operation, result);
  }

  close(): void {
    this.#isClosing = true;
    if (this.#running === 0) this.#becameIdle();
  }

  abandon(): void {
    this.close();
    this.#becameIdle();
  }

  #admit(opcode: number, encoding: number): Operation {
    const operation = this.#operations.get(opcode);
    if (this.#isClosing) throw new TrustwireError('RPC_TRANSPORT', 'The connection is closed.');
    if (!operation) {
      throw new TrustwireError(
        'RPC_INVALID_VALUE',
        `${this.protocol.name} has no opcode 0x${opcode.toString(16)}.`,
      );
    }
    if (encoding >= ENCODINGS.length)
      throw new TrustwireError('RPC_INVALID_VALUE', `There is no encoding ${encoding}.`);
    return operation;
  }

  async #await(call: Call, operation: Operation, result: Promise<unknown>): Promise<void> {
    this.#running++;
    try {
      this.#reply(call, operation, await result);
    } catch (error) {
      this.#fail(call, operation, error);
    }
    if (--this.#running === 0 && this.#isClosing) this.#becameIdle();
  }

  #reply(call: Call, operation: Operation, reply: unknown): void {
    let body: Uint8Array;
    try {
      body = operation.reply.codecs[call.encoding].encode(reply ?? {});
    } catch (error) {
      return call.reject(asRpcError(error, 'RPC_INVALID_RESPONSE_BODY'));
    }
    call.resolve(hasInlineControl(this.protocol, call.encoding) ? withPrefix(0, body) : body);
  }

  #fail(call: Call, { name: operation }: Operation, error: unknown): void {
    const { client } = this;
    if (!(error instanceof TrustwireError)) {
      this.log.error('call.crashed', { client, operation, ...describeFault(error) });
      const message = `${this.protocol.name}.${operation} failed unexpectedly; see the server's log.`;
      return call.reject(new TrustwireError('RPC_INTERNAL', message));
    }
    if (error.code === 'NOT_PERMITTED')
      this.log.audit('call.refused', { client, operation, message: error.message });
    // A provider may find the body inconsistent. Any other RPC failure is of a call that it made itself.
    const isOfOwnCall =
      error.rpcStatus !== 0 && error.code !== 'RPC_INVALID_REQUEST_BODY' && !this.speaksForRpc;
    call.reject(isOfOwnCall ? new TrustwireError('COMMUNICATION_FAILURE', error.message) : error);
  }
}
