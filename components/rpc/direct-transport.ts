import { ENCODINGS, type Protocol } from '../../protocols/runtime/protocol.js';
import { TrustwireError } from '../common/error.js';
import type { Logger } from '../common/logger.js';
import { deriveUuid } from '../common/uuid.js';
import type { Traffic } from './traffic/traffic.js';
import type { Call, Channel, ServiceDescription, ServiceListing, Transport } from './transport.js';

export interface DirectoryEntry {
  readonly name: string;
  readonly uuid: string;
  readonly protocol: Protocol;
  /** At this address, encoding 0 means protobuf. */
  readonly isProtobufAlias?: boolean;
  admits(client: string): boolean;
  open(client: string): Channel;
}

/** What a listener has established about a connection. */
export interface Credentials {
  readonly client: string;
  /** Whether it may act on behalf of others, under UUIDs derived from its own. */
  readonly mayDelegate?: boolean;
}

const PROTOBUF = ENCODINGS.indexOf('protobuf');

function asProtobuf(call: Call): Call {
  if (call.encoding !== 0) return call;
  const { opcode, body } = call;
  return {
    opcode,
    encoding: PROTOBUF,
    body,
    resolve: (reply) => call.resolve(reply),
    reject: (error) => call.reject(error),
  };
}

function listingOf({ name, uuid, protocol }: DirectoryEntry): ServiceListing {
  return { name, uuid, protocol: protocol.name };
}

/** The transport of callers in the deployment's own thread. Every other transport ends in one of these. */
export class DirectTransport implements Transport {
  readonly #channels = new Set<Channel>();
  #isClosed = false;

  constructor(
    private readonly directory: ReadonlyMap<string, DirectoryEntry>,
    private readonly credentials: Credentials,
    private readonly log: Logger,
    private readonly traffic: Traffic,
  ) {}

  async open(uuid: string, delegates: readonly string[] = []): Promise<Channel> {
    const entry = this.#find(uuid);
    if (delegates.length > 0 && !this.credentials.mayDelegate) {
      throw this.#refuse(
        entry,
        'This listener does not let its client act for others; set "delegate": true on it.',
      );
    }
    const channel = entry.open(delegates.reduce(deriveUuid, this.credentials.client));
    this.#channels.add(channel);
    const { traffic } = this;
    const limiter = traffic.limiters.get(this.credentials.client);
    const metrics = traffic.callsTo(entry);
    const send = (call: Call): void => {
      if (traffic.isMeasured) call = metrics.timed(call);
      const refusal = limiter?.take();
      if (refusal) call.reject(refusal);
      else channel.send(call);
    };
    return {
      protocol: entry.protocol,
      send: entry.isProtobufAlias ? (call) => send(asProtobuf(call)) : send,
      close: () => {
        if (this.#channels.delete(channel)) channel.close();
      },
    };
  }

  async list(): Promise<ServiceListing[]> {
    return [...this.directory.values()]
      .filter((entry) => entry.admits(this.credentials.client))
      .map(listingOf);
  }

  async describe(uuid: string): Promise<ServiceDescription> {
    const entry = this.#find(uuid);
    const { inlineControl, statuses } = entry.protocol;
    const operations = Object.values(entry.protocol.operations).map(
      ({ name, opcode, repeatable, request, reply }) => ({
        name,
        opcode,
        repeatable,
        request: request.fields,
        reply: reply.fields,
      }),
    );
    return { ...listingOf(entry), inlineControl, statuses, operations };
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#channels.forEach((channel) => channel.close());
    this.#channels.clear();
  }

  #find(uuid: string): DirectoryEntry {
    if (this.#isClosed) throw new TrustwireError('RPC_TRANSPORT', 'The connection is closed.');
    const entry = this.directory.get(uuid);
    if (!entry) throw new TrustwireError('RPC_NOT_FOUND', `This deployment has no service ${uuid}.`);
    const { client } = this.credentials;
    if (entry.admits(client)) return entry;
    throw this.#refuse(entry, `The manifest does not let client ${client} call ${entry.name}.`);
  }

  #refuse(entry: DirectoryEntry, message: string): TrustwireError {
    this.log.audit('call.refused', { service: entry.name, client: this.credentials.client, message });
    const refusal = new TrustwireError('RPC_ACCESS_DENIED', message);
    this.traffic.callsTo(entry).countFailure(refusal);
    return refusal;
  }
}
