import { TrustwireError } from '../../components/common/error.js';
import { Slots } from '../../components/common/slots.js';
import type { Call, Channel } from '../../components/rpc/transport.js';
import type { Host, Launch } from '../environment.js';

class WatchedCall implements Call {
  readonly opcode: number;
  readonly encoding: number;
  readonly body: Uint8Array;
  isSettled = false;
  /** How many hang checks the call has lived through. */
  age = 0;
  /** Its place among the pending calls; -1 until it has outlived its dispatch. */
  slot = -1;

  constructor(
    private readonly run: HostRun,
    private readonly call: Call,
  ) {
    this.opcode = call.opcode;
    this.encoding = call.encoding;
    this.body = call.body;
  }

  resolve(body: Uint8Array): void {
    if (this.run.failure) this.reject(this.run.failure);
    else if (this.run.settle(this)) this.call.resolve(body);
  }

  reject(error: TrustwireError): void {
    // A broken link means that the host is failing, and the failure will say how.
    if (error.code === 'RPC_TRANSPORT' && !this.run.failure) return;
    if (this.run.settle(this)) this.call.reject(this.run.failure ?? error);
  }
}

/** One host from its launch to its end, with the calls that it still owes an answer. */
export class HostRun {
  readonly host: Host;
  readonly startedAt = Date.now();
  failure?: TrustwireError;
  readonly #pending = new Slots<WatchedCall>();
  #onIdle?: () => void;

  constructor(
    private readonly name: string,
    launch: Launch,
    private readonly onFailure: (failure: TrustwireError) => void,
  ) {
    this.host = launch((what) => this.fail(what));
  }

  /** The age of the oldest call, in hang checks; -1 when there is none. */
  get oldestAge(): number {
    return this.#pending.values().reduce((oldest, { age }) => Math.max(oldest, age), -1);
  }

  /** Whether the call is still unanswered on return. */
  send(channel: Channel, call: Call): boolean {
    const watched = new WatchedCall(this, call);
    channel.send(watched);
    if (this.failure) watched.reject(this.failure);
    if (watched.isSettled) return false;
    watched.slot = this.#pending.add(watched);
    return true;
  }

  settle(call: WatchedCall): boolean {
    if (call.isSettled) return false;
    call.isSettled = true;
    if (call.slot >= 0 && this.#pending.take(call.slot) && this.#pending.size === 0) this.#onIdle?.();
    return true;
  }

  ageCalls(newAge: (age: number) => number): void {
    for (const call of this.#pending.values()) call.age = newAge(call.age);
  }

  idle(): Promise<void> {
    return new Promise((resolve) => (this.#pending.size === 0 ? resolve() : (this.#onIdle = resolve)));
  }

  fail(what: string): void {
    if (this.failure) return;
    const failure = new TrustwireError('SERVICE_FAILURE', `Service ${this.name} ${what.replace(/\.$/, '')}.`);
    this.failure = failure;
    this.onFailure(failure);
    for (const call of this.#pending.values()) call.reject(failure);
  }
}
