import { controlProtocol, type ListOut, type OpenOut } from '../../../protocols/rpc/generated/index.js';
import type { CallOptions, Operation, Protocol } from '../../../protocols/runtime/protocol.js';
import { TrustwireError } from '../../common/error.js';
import { uuidFromBytes, uuidToBytes } from '../../common/uuid.js';
import { type CallerSettings, decodeReply, encodeRequest } from '../caller.js';
import { findService, unknownService } from '../locator.js';
import {
  CONTROL_INTERFACE,
  MAX_BODY_BYTES,
  oversized,
  requestFormat,
  requestTarget,
} from '../stream/frame.js';
import { FrameReader } from '../stream/frame-reader.js';
import { FrameWriter } from '../stream/frame-writer.js';
import { failureOf } from '../stream/stream-transport.js';
import { withStatusName } from '../wire-error.js';
import { type Mailbox, MailboxEnd } from './mailbox.js';
import { WATCH_MS } from './mailbox-stream.js';

/** A generated client whose methods return their replies, not promises of them. */
export type BlockingClient<Client> = {
  [Method in keyof Client]: Client[Method] extends (request: infer Request) => Promise<infer Reply>
    ? (request: Request, options?: Pick<CallOptions, 'timeout'>) => Reply
    : never;
};

/** Calls that stop their thread until the answer comes, for code that cannot await. */
export class BlockingConnection {
  readonly #end: MailboxEnd;
  readonly #settings: CallerSettings;
  readonly #reader = new FrameReader();
  // Its own, since a call may be made while another connection is in the middle of the shared one.
  readonly #received = Buffer.allocUnsafeSlow(64 * 1024);
  readonly #unsent: Uint8Array[] = [];
  readonly #writer = new FrameWriter({ write: (bytes) => this.#unsent.push(bytes), cork() {}, uncork() {} });
  #lastCallId = 0;
  #isClosed = false;

  /** @internal */
  constructor(mailbox: Mailbox, settings: CallerSettings) {
    this.#end = new MailboxEnd(mailbox);
    this.#settings = settings;
  }

  /** `service` is a name or UUID; by default the protocol's first instance. */
  service<Client>(
    protocol: Protocol<Client>,
    service = protocol.instances.at(0)?.name ?? '',
  ): BlockingClient<Client> {
    const uuid = uuidToBytes(findService(protocol.instances, service) ?? this.#locate(service));
    const { interfaceId } = this.#control('open', { uuid }) as OpenOut;
    const methods = Object.values(protocol.operations).map((operation) => [
      operation.name,
      (request: object, options?: CallOptions) =>
        this.#call(interfaceId, protocol, operation, request, options?.timeout),
    ]);
    return Object.fromEntries(methods) as BlockingClient<Client>;
  }

  close(): void {
    this.#isClosed = true;
    this.#end.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #control(operation: string, request: object): unknown {
    return this.#call(CONTROL_INTERFACE, controlProtocol, controlProtocol.operations[operation], request);
  }

  #locate(service: string): string {
    const { services } = this.#control('list', {}) as ListOut;
    const listed = services.map((entry) => ({ ...entry, uuid: uuidFromBytes(entry.uuid) }));
    const uuid = findService(listed, service);
    if (!uuid) throw unknownService(service, listed);
    return uuid;
  }

  #call(
    interfaceId: number,
    protocol: Protocol,
    operation: Operation,
    request: object,
    timeout = this.#settings.timeout,
  ): unknown {
    const { encoding = 0 } = this.#settings;
    const body = encodeRequest(operation, request, encoding, protocol);
    if (body.length > MAX_BODY_BYTES)
      throw new TrustwireError('RPC_RESOURCE_FAILURE', oversized(body.length));
    const callId = (this.#lastCallId = (this.#lastCallId + 1) | 0);
    this.#writer.add(callId, requestTarget(interfaceId, operation.opcode), requestFormat(encoding), body);
    this.#writer.flush();

    const deadline = performance.now() + (timeout ?? Infinity);
    while (!this.#hasReplyTo(callId)) {
      if (performance.now() > deadline) {
        throw new TrustwireError(
          'TIMEOUT',
          `The call to ${operation.name} had no answer within ${timeout} ms, and may still take effect.`,
        );
      }
      this.#exchange(deadline);
    }
    const failure = failureOf(this.#reader);
    if (failure) throw withStatusName(failure, protocol.statuses);
    return decodeReply(operation.reply.codecs[encoding], this.#reader.body, encoding, protocol);
  }

  /** Passes over late replies to calls that timed out. */
  #hasReplyTo(callId: number): boolean {
    while (this.#reader.next()) if (this.#reader.callId === callId) return true;
    return false;
  }

  #exchange(deadline: number): void {
    const { inbox, outbox } = this.#end;
    const hasWork = (): boolean => inbox.hasInput() || (this.#unsent.length > 0 && outbox.hasRoom());
    if (this.#isClosed || (this.#end.isPeerClosed && !inbox.hasInput())) {
      throw new TrustwireError('RPC_TRANSPORT', 'The mailbox is closed.');
    }
    const watchUntil = performance.now() + WATCH_MS;
    while (!hasWork()) {
      if (performance.now() >= watchUntil) return this.#end.block(hasWork, deadline - performance.now());
    }
    this.#reader.release();
    if (inbox.hasInput()) this.#reader.push(this.#received, inbox.read(this.#received));
    if (this.#unsent.length > 0) {
      const written = outbox.write(this.#unsent[0]);
      if (written < this.#unsent[0].length) this.#unsent[0] = this.#unsent[0].subarray(written);
      else this.#unsent.shift();
    }
    this.#end.wakePeer();
  }
}
