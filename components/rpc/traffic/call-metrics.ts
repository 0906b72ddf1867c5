import type { Operation, Protocol } from '../../../protocols/runtime/protocol.js';
import { asBuffer } from '../../common/bytes.js';
import type { TrustwireError } from '../../common/error.js';
import { hasInlineControl } from '../inline-control.js';
import { operationsByOpcode } from '../provider-channel.js';
import type { Call } from '../transport.js';
import { withStatusName } from '../wire-error.js';

/** Upper bounds in seconds, from a small call in memory to making an RSA key. */
export const LATENCY_BOUNDS = [0.0001, 0.0005, 0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, Infinity];
// A user's service can invent statuses, and each would be a series for good.
const MAX_STATUSES = 64;

export class Latencies {
  /** By bound, each call in the first that holds it. */
  readonly counts = LATENCY_BOUNDS.map(() => 0);
  total = 0;
  seconds = 0;

  add(seconds: number): void {
    let bucket = 0;
    while (seconds > LATENCY_BOUNDS[bucket]) bucket++;
    this.counts[bucket]++;
    this.total++;
    this.seconds += seconds;
  }
}

class TimedCall implements Call {
  readonly opcode: number;
  readonly encoding: number;
  readonly body: Uint8Array;
  readonly #startedAt = performance.now();

  constructor(
    private readonly call: Call,
    private readonly latencies: Latencies,
    private readonly service: CallMetrics,
  ) {
    this.opcode = call.opcode;
    this.encoding = call.encoding;
    this.body = call.body;
  }

  get abandoned(): boolean | undefined {
    return this.call.abandoned;
  }

  resolve(body: Uint8Array): void {
    this.latencies.add((performance.now() - this.#startedAt) / 1000);
    this.call.resolve(body);
  }

  reject(error: TrustwireError): void {
    this.latencies.add((performance.now() - this.#startedAt) / 1000);
    this.service.countFailure(error);
    this.call.reject(error);
  }
}

/** The calls to one service. Nothing that a caller sends can add a key. */
export class CallMetrics {
  /** By operation name; `unknown` holds every opcode that the protocol lacks. */
  readonly operations = new Map<string, Latencies>();
  /** By status name. */
  readonly failures = new Map<string, number>();
  readonly #byOpcode: ReadonlyMap<number, Operation>;

  constructor(private readonly protocol: Protocol) {
    this.#byOpcode = operationsByOpcode(protocol);
  }

  /** The same call, counted when it ends. */
  timed(call: Call): Call {
    const isInline = hasInlineControl(this.protocol, call.encoding) && call.body.length >= 4;
    const name =
      this.#byOpcode.get(isInline ? asBuffer(call.body).readInt32LE() : call.opcode)?.name ?? 'unknown';
    let latencies = this.operations.get(name);
    if (!latencies) this.operations.set(name, (latencies = new Latencies()));
    return new TimedCall(call, latencies, this);
  }

  countFailure(error: TrustwireError): void {
    const { code } = withStatusName(error, this.protocol.statuses);
    const status = this.failures.has(code) || this.failures.size < MAX_STATUSES ? code : 'OTHER';
    this.failures.set(status, (this.failures.get(status) ?? 0) + 1);
  }
}
