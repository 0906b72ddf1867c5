import { allocate, recycle } from '../../../protocols/runtime/spare-buffers.js';
import { NO_BYTES } from '../../common/bytes.js';
import { TrustwireError } from '../../common/error.js';
import { RPC_STATUS } from '../../common/status.js';
import { hasInlineControl, withPrefix } from '../inline-control.js';
import type { Call, Channel, Transport } from '../transport.js';
import type { ByteStream } from './byte-stream.js';
import { EXPLAIN, FAREWELL_CALL_ID, type Frame, MAX_BODY_BYTES, oversized } from './frame.js';
import { FrameReader } from './frame-reader.js';
import { FrameWriter } from './frame-writer.js';
import { InterfaceTable } from './interface-table.js';
import { ReplyEstimates } from './reply-estimates.js';

/** At a limit on calls or bytes the endpoint stops reading, until replies have made room. */
export interface EndpointLimits {
  readonly calls: number;
  /** Of the requests in progress and the replies expected for them. */
  readonly bytes: number;
  readonly interfaces: number;
}

const CLIENT_LIMITS: EndpointLimits = { calls: 128, bytes: 32 * 1024 * 1024, interfaces: 1024 };
/** Between environments, one link carries the calls of many clients, each already held to its own limits. */
export const INTERNAL_LIMITS: EndpointLimits = { calls: 2 ** 18, bytes: Infinity, interfaces: 65_000 };

const MAX_UNREAD_REPLY_BYTES = 1024 * 1024;
// After this much work for one connection, the others get a turn.
const TURN_MS = 2;
const LINGER_MS = 2000;

class ServedCall implements Call {
  readonly callId: number;
  readonly target: number;
  readonly opcode: number;
  readonly encoding: number;
  readonly flags: number;
  readonly body: Uint8Array;
  isAnswered = false;
  /** What the call counts against the connection's bytes; -1 until it has outlived its dispatch. */
  cost = -1;

  constructor(
    private readonly endpoint: Endpoint,
    frame: Frame,
    readonly channel: Channel | undefined,
  ) {
    this.callId = frame.callId;
    this.target = frame.first;
    this.opcode = frame.first >>> 16;
    this.encoding = frame.second & 0xff;
    this.flags = frame.second >>> 8;
    this.body = frame.body;
  }

  resolve(body: Uint8Array): void {
    if (body.length > MAX_BODY_BYTES)
      this.reject(new TrustwireError('RPC_RESOURCE_FAILURE', oversized(body.length)));
    else this.endpoint.answer(this, 0, 0, body);
    // Not after a failure, since a provider that is given up on may still be reading its request.
    recycle(this.body);
  }

  reject({ rpcStatus, status, message }: TrustwireError): void {
    let body = NO_BYTES;
    if (this.flags & EXPLAIN) body = Buffer.from(message);
    else if (rpcStatus === 0 && hasInlineControl(this.channel?.protocol, this.encoding))
      body = withPrefix(status, body);
    this.endpoint.answer(this, rpcStatus, rpcStatus === 0 ? status : 0, body);
  }
}

/** Serves a transport to the peer of a byte stream: a socket, a pipe or a mailbox. */
export class Endpoint {
  /** Resolves once the stream has closed and the connection's sessions are released. */
  readonly closed: Promise<void>;
  callsTaken = 0;
  readonly #reader = new FrameReader(allocate);
  readonly #writer: FrameWriter;
  readonly #interfaces: InterfaceTable;
  readonly #estimates = new ReplyEstimates();
  #calls = 0;
  #bytes = 0;
  #busyMs = 0;
  #isServing = false;
  #isPaused = false;
  #isYielding = false;
  #hasInputEnded = false;
  #isEnding = false;

  constructor(
    private readonly stream: ByteStream,
    transport: Transport,
    private readonly limits = CLIENT_LIMITS,
  ) {
    this.#writer = new FrameWriter(stream);
    this.#interfaces = new InterfaceTable(transport, limits.interfaces);
    this.closed = new Promise((resolve) => stream.once('close', resolve)).then(() =>
      this.#interfaces.close(),
    );
    stream.on('error', () => stream.destroy());
    stream.on('drain', () => this.#serve());
    stream.on('data', (chunk: Buffer, length?: number) => {
      if (this.#isEnding) return;
      this.#reader.push(chunk, length);
      this.#serve();
      this.#reader.release();
    });
    stream.on('end', () => {
      this.#hasInputEnded = true;
      this.#serve();
    });
  }

  get isWorking(): boolean {
    return this.#calls > 0 || this.#isYielding;
  }

  get isInsideFrame(): boolean {
    return !this.#isEnding && this.#reader.cutShort() !== undefined;
  }

  get saysFarewell(): boolean {
    return this.#interfaces.wantsFarewell;
  }

  /** Takes no more calls, answers those in progress, and closes. */
  end(): void {
    if (this.#isEnding) return;
    this.#isEnding = true;
    // Input is read and dropped, because closing over unread input could cost the peer its last replies.
    this.stream.resume();
    this.#closeIfDone();
  }

  /** @internal */
  answer(call: ServedCall, rpcStatus: number, status: number, body: Uint8Array): void {
    if (call.isAnswered) return;
    call.isAnswered = true;
    if (this.stream.writable) this.#writer.add(call.callId, rpcStatus, status, body);
    if (call.cost < 0) return;

    this.#calls--;
    this.#bytes -= call.cost;
    if (rpcStatus === 0 && status === 0) this.#estimates.note(call.target, body.length);
    if (this.#calls === 0 && !this.#isServing) this.#writer.flush();
    else this.#writer.flushSoon();
    if (this.#isEnding) this.#closeIfDone();
    else if (this.#isPaused) this.#yieldTurn();
  }

  #serve(): void {
    if (this.#isServing || this.#isYielding || this.#isEnding || this.stream.destroyed) return;
    this.#isServing = true;
    let isDrained = false;
    let since = performance.now();
    while (this.#hasRoom() && this.#busyMs < TURN_MS && !this.#isEnding) {
      isDrained = !this.#reader.next();
      if (isDrained) break;
      this.#dispatch();
      const now = performance.now();
      this.#busyMs += now - since;
      since = now;
    }
    this.#writer.flush();
    this.#isServing = false;

    if (this.#isEnding) return;
    if (this.#busyMs >= TURN_MS) this.#yieldTurn();
    this.#setPaused(!isDrained);
    if (isDrained && this.#hasInputEnded) this.#endOfInput();
  }

  #hasRoom(): boolean {
    const { limits, stream } = this;
    const isBackedUp = stream.writableLength > MAX_UNREAD_REPLY_BYTES && stream.writableNeedDrain;
    return this.#calls < limits.calls && this.#bytes < limits.bytes && !isBackedUp;
  }

  #setPaused(isPaused: boolean): void {
    if (isPaused === this.#isPaused) return;
    this.#isPaused = isPaused;
    if (isPaused) this.stream.pause();
    else this.stream.resume();
  }

  #yieldTurn(): void {
    if (this.#isYielding) return;
    this.#isYielding = true;
    setImmediate(() => {
      this.#isYielding = false;
      this.#busyMs = 0;
      this.#serve();
    });
  }

  #dispatch(): void {
    const frame = this.#reader;
    this.callsTaken++;
    const interfaceId = frame.first & 0xffff;
    const channel = this.#interfaces.get(interfaceId);
    const call = new ServedCall(this, frame, channel);
    if (frame.length > MAX_BODY_BYTES) {
      call.reject(new TrustwireError('RPC_RESOURCE_FAILURE', oversized(frame.length)));
      this.end();
    } else if (call.flags & ~EXPLAIN) {
      call.reject(new TrustwireError('RPC_INVALID_VALUE', 'The header has reserved bits set.'));
    } else if (!channel) {
      call.reject(
        new TrustwireError('RPC_NOT_FOUND', `Interface ${interfaceId} is not open on this connection.`),
      );
    } else {
      channel.send(call);
      if (call.isAnswered) return;
      call.cost = call.body.length + this.#estimates.of(call.target, channel.protocol);
      this.#calls++;
      this.#bytes += call.cost;
    }
  }

  #endOfInput(): void {
    const callId = this.#reader.cutShort();
    if (callId !== undefined) {
      const call = new ServedCall(
        this,
        { length: 0, callId, first: 0, second: 0, body: NO_BYTES },
        undefined,
      );
      call.reject(new TrustwireError('RPC_INVALID_REQUEST_BODY', 'The connection ended inside a frame.'));
    }
    this.end();
  }

  #closeIfDone(): void {
    const { stream } = this;
    if (this.#calls > 0 || !stream.writable) return;
    if (this.saysFarewell) this.#writer.add(FAREWELL_CALL_ID, RPC_STATUS.RPC_TRANSPORT, 0, NO_BYTES);
    this.#writer.flush();
    stream.end();
    // A peer that has ended its input may take its time over the replies; one that goes on sending may not.
    if (this.#hasInputEnded) return;
    const timer = setTimeout(() => stream.destroy(), LINGER_MS).unref();
    stream.once('close', () => clearTimeout(timer));
  }
}
