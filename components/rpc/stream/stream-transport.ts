import { type ControlClient, controlProtocol } from '../../../protocols/rpc/generated/index.js';
import { asBuffer } from '../../common/bytes.js';
import { causeOf, TrustwireError } from '../../common/error.js';
import { Slots } from '../../common/slots.js';
import { RPC_STATUS } from '../../common/status.js';
import { uuidFromBytes, uuidToBytes } from '../../common/uuid.js';
import { ChannelCaller } from '../caller.js';
import type { Call, Channel, ServiceDescription, ServiceListing, Transport } from '../transport.js';
import { errorFromWire } from '../wire-error.js';
import type { ByteStream } from './byte-stream.js';
import { ConnectionLost } from './connection-lost.js';
import {
  CONTROL_INTERFACE,
  FAREWELL_CALL_ID,
  type Frame,
  MAX_BODY_BYTES,
  oversized,
  requestFormat,
  requestTarget,
} from './frame.js';
import { FrameReader } from './frame-reader.js';
import { FrameWriter } from './frame-writer.js';

const MAX_UNSENT_BYTES = 1024 * 1024;
const FIRST_CALL_ID = FAREWELL_CALL_ID + 1;

export function failureOf({ first, second, body }: Frame): TrustwireError | undefined {
  return first === 0 && second === 0 ? undefined : errorFromWire(first, second, asBuffer(body).toString());
}

/** Calls the endpoint at the other end of a byte stream. */
export class StreamTransport implements Transport {
  /** Resolves, with the error that every call now gets, when the connection has ended. */
  readonly ended: Promise<TrustwireError>;
  chunksReceived = 0;
  readonly #reader = new FrameReader();
  readonly #writer: FrameWriter;
  readonly #control: ControlClient;
  /** A call that was given up stays here until its reply, so that no other call can be matched to that. */
  readonly #sent = new Slots<Call>();
  #held: [interfaceId: number, call: Call][] = [];
  #failure?: TrustwireError;
  #onEnded!: (failure: TrustwireError) => void;

  /** `peer` names the other end in errors. */
  constructor(
    private readonly stream: ByteStream,
    private readonly peer: string,
  ) {
    this.ended = new Promise((resolve) => (this.#onEnded = resolve));
    this.#writer = new FrameWriter(stream);
    const channel: Channel = { send: (call) => this.#send(CONTROL_INTERFACE, call), close: () => undefined };
    this.#control = controlProtocol.createClient(new ChannelCaller(channel, controlProtocol));
    stream.on('data', (chunk: Buffer, length?: number) => this.#receive(chunk, length));
    stream.on('drain', () => this.#sendHeld());
    stream.on('error', (error) => this.#fail(`failed: ${causeOf(error)}`));
    stream.on('end', () => this.#fail('was closed by the other end'));
    stream.on('close', () => this.#fail('was closed'));
  }

  get hasEnded(): boolean {
    return this.#failure !== undefined;
  }

  get isWaiting(): boolean {
    return this.#sent.size > 0;
  }

  async open(uuid: string, delegates: readonly string[] = []): Promise<Channel> {
    const request = { uuid: uuidToBytes(uuid), delegates: Buffer.concat(delegates.map(uuidToBytes)) };
    const { interfaceId } = await this.#control.openSeparate(request);
    let isOpen = true;
    return {
      send: (call) => {
        if (isOpen) this.#send(interfaceId, call);
        else call.reject(new TrustwireError('RPC_TRANSPORT', 'The connection is closed.'));
      },
      close: () => {
        // A failure here means the connection is gone, and the interface with it.
        if (isOpen) this.#control.close({ interfaceId }).catch(() => undefined);
        isOpen = false;
      },
    };
  }

  async list(): Promise<ServiceListing[]> {
    const { services } = await this.#control.list({});
    return services.map(({ name, uuid, protocol }) => ({ name, uuid: uuidFromBytes(uuid), protocol }));
  }

  async describe(uuid: string): Promise<ServiceDescription> {
    return JSON.parse((await this.#control.describe({ uuid: uuidToBytes(uuid) })).json) as ServiceDescription;
  }

  async ping(timeout?: number): Promise<void> {
    await this.#control.ping({}, { timeout });
  }

  async askForFarewell(): Promise<void> {
    await this.#control.askForFarewell({});
  }

  /** Gives up on a peer that no longer answers. */
  abandon(): void {
    this.#fail('went silent');
  }

  async close(): Promise<void> {
    this.#writer.flush();
    this.#fail('is closed');
  }

  #send(interfaceId: number, call: Call): void {
    if (this.#failure) return call.reject(this.#failure);
    if (call.body.length > MAX_BODY_BYTES)
      return call.reject(new TrustwireError('RPC_RESOURCE_FAILURE', oversized(call.body.length)));
    if (this.#held.length > 0 || this.#isBackedUp()) this.#held.push([interfaceId, call]);
    else this.#write(interfaceId, call);
  }

  #isBackedUp(): boolean {
    return this.stream.writableLength > MAX_UNSENT_BYTES && this.stream.writableNeedDrain;
  }

  #write(interfaceId: number, call: Call): void {
    this.#writer.add(
      FIRST_CALL_ID + this.#sent.add(call),
      requestTarget(interfaceId, call.opcode),
      requestFormat(call.encoding),
      call.body,
    );
    if (this.#sent.size === 1) this.#writer.flush();
    else this.#writer.flushSoon();
  }

  #sendHeld(): void {
    let taken = 0;
    while (taken < this.#held.length && !this.#isBackedUp()) {
      const [interfaceId, call] = this.#held[taken++];
      if (!call.abandoned) this.#write(interfaceId, call);
    }
    this.#held = this.#held.slice(taken);
  }

  #receive(chunk: Buffer, length?: number): void {
    const reader = this.#reader;
    this.chunksReceived++;
    reader.push(chunk, length);
    while (reader.next()) {
      if (reader.length > MAX_BODY_BYTES) return this.#fail('gave an answer that is not a Trustwire frame');
      const call = this.#sent.take(reader.callId - FIRST_CALL_ID);
      if (!call && reader.callId === FAREWELL_CALL_ID) this.#onFarewell(reader);
      if (!call) continue;
      const failure = failureOf(reader);
      if (failure) call.reject(failure);
      else call.resolve(reader.body);
    }
    reader.release();
  }

  #onFarewell({ first: status, body }: Frame): void {
    if (status === RPC_STATUS.RPC_TRANSPORT) this.#fail('was closed by the other end', false);
    if (status !== RPC_STATUS.RPC_ACCESS_DENIED) return;
    const reason = asBuffer(body)
      .toString()
      .replace(/^./, (letter) => letter.toLowerCase());
    this.#fail(`was refused: ${reason.replace(/\.$/, '')}`, false, 'RPC_ACCESS_DENIED');
  }

  #fail(what: string, sentMayHaveRun = true, code?: string): void {
    if (this.#failure) return;
    const message = `The connection to ${this.peer} ${what}.`;
    const [ofSent, ofUnsent] = [sentMayHaveRun, false].map(
      (mayHaveRun) => new ConnectionLost(message, mayHaveRun, code),
    );
    this.#failure = ofUnsent;
    this.stream.destroy();
    const sent = this.#sent.takeAll();
    this.#onEnded(ofUnsent);
    for (const call of sent) call.reject(ofSent);
    for (const [, call] of this.#held.splice(0)) call.reject(ofUnsent);
  }
}
