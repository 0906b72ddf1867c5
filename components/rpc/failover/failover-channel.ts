import { retain } from '../../../protocols/runtime/spare-buffers.js';
import { TrustwireError } from '../../common/error.js';
import { ConnectionLost } from '../stream/connection-lost.js';
import type { Call, Channel } from '../transport.js';
import { asRpcError } from '../wire-error.js';

/** A call that brings down every server it reaches must not go round for ever. */
export const MAX_LOSSES = 5;

class TrackedCall implements Call {
  readonly opcode: number;
  readonly encoding: number;
  readonly body: Uint8Array;
  losses = 0;

  constructor(
    readonly call: Call,
    readonly position: number,
    private readonly onLost: (call: TrackedCall, loss: ConnectionLost) => void,
  ) {
    this.opcode = call.opcode;
    this.encoding = call.encoding;
    this.body = call.body;
    // It may have to be sent again.
    retain(call.body);
  }

  get abandoned(): boolean | undefined {
    return this.call.abandoned;
  }

  resolve(body: Uint8Array): void {
    this.call.resolve(body);
  }

  reject(error: TrustwireError): void {
    if (error instanceof ConnectionLost) this.onLost(this, error);
    else this.call.reject(error);
  }
}

/** A channel that outlives its connections. Its handles do not. */
export class FailoverChannel implements Channel {
  #channel?: Channel;
  #waiting: TrackedCall[] = [];
  #sent = 0;
  #isClosed = false;

  constructor(
    channel: Channel,
    private readonly reopen: () => Promise<Channel>,
  ) {
    this.#channel = channel;
  }

  send(call: Call): void {
    if (this.#isClosed) call.reject(new TrustwireError('RPC_TRANSPORT', 'The connection is closed.'));
    else this.#dispatch(new TrackedCall(call, this.#sent++, this.#lost));
  }

  close(): void {
    this.#isClosed = true;
    this.#channel?.close();
  }

  #dispatch(tracked: TrackedCall): void {
    if (this.#channel) return this.#channel.send(tracked);
    if (this.#waiting.push(tracked) > 1) return;
    this.reopen().then(
      (channel) => this.#reopened(channel),
      (error: unknown) => {
        for (const { call } of this.#waiting.splice(0)) call.reject(asRpcError(error, 'RPC_INTERNAL'));
      },
    );
  }

  // A connection that ends rejects all its calls at once, so all are waiting before the next one opens.
  readonly #lost = (tracked: TrackedCall, loss: ConnectionLost): void => {
    this.#channel = undefined;
    const { call } = tracked;
    if (loss.mayHaveRun && !call.repeatable) {
      const message = `${loss.message.slice(0, -1)}, so the call may or may not have taken effect; look before repeating it.`;
      call.reject(new TrustwireError('OUTCOME_UNKNOWN', message, { status: loss.status, cause: loss }));
    } else if (++tracked.losses >= MAX_LOSSES) call.reject(loss);
    else this.#dispatch(tracked);
  };

  #reopened(channel: Channel): void {
    this.#channel = channel;
    const calls = this.#waiting.splice(0).sort((a, b) => a.position - b.position);
    for (const tracked of calls) if (!tracked.abandoned) this.#dispatch(tracked);
    if (this.#isClosed) channel.close();
  }
}
