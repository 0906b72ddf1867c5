import {
  type ControlProvider,
  controlProtocol,
  type OpenOut,
} from '../../../protocols/rpc/generated/index.js';
import { TrustwireError } from '../../common/error.js';
import { uuidFromBytes, uuidToBytes } from '../../common/uuid.js';
import { silentLogger } from '../../common/logger.js';
import { ProviderChannel } from '../provider-channel.js';
import type { Channel, Transport } from '../transport.js';
import { CONTROL_INTERFACE } from './frame.js';

const UUID_BYTES = 16;
const MAX_DELEGATES = 8;
const LAST_INTERFACE = 0xffff;

function delegatesIn(bytes: Uint8Array): string[] {
  if (bytes.length % UUID_BYTES !== 0 || bytes.length > MAX_DELEGATES * UUID_BYTES) {
    throw new TrustwireError(
      'RPC_INVALID_REQUEST_BODY',
      `Delegates are at most ${MAX_DELEGATES} whole UUIDs.`,
    );
  }
  return Array.from({ length: bytes.length / UUID_BYTES }, (_, index) =>
    uuidFromBytes(bytes.subarray(index * UUID_BYTES)),
  );
}

/** The channels that one connection has open, by interface number, and interface 0 that manages them. */
export class InterfaceTable {
  wantsFarewell = false;
  readonly #channels = new Map<number, Channel>();
  readonly #byService = new Map<string, number>();
  #last = CONTROL_INTERFACE;
  #isClosed = false;

  constructor(
    private readonly transport: Transport,
    private readonly limit: number,
  ) {
    const control = new ProviderChannel(controlProtocol, () => this.#control(), '', silentLogger, true);
    this.#channels.set(CONTROL_INTERFACE, control);
  }

  get(interfaceId: number): Channel | undefined {
    return this.#channels.get(interfaceId);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#channels.forEach((channel) => channel.close());
    this.#channels.clear();
    await this.transport.close();
  }

  #control(): ControlProvider {
    return {
      open: ({ uuid }) => this.#openShared(uuidFromBytes(uuid)),
      openSeparate: async ({ uuid, delegates }) => ({
        interfaceId: this.#add(await this.transport.open(uuidFromBytes(uuid), delegatesIn(delegates))),
      }),
      close: ({ interfaceId }) => this.#closeInterface(interfaceId),
      list: async () => ({
        services: (await this.transport.list()).map((service) => ({
          ...service,
          uuid: uuidToBytes(service.uuid),
        })),
      }),
      describe: async ({ uuid }) => ({
        json: JSON.stringify(await this.transport.describe(uuidFromBytes(uuid))),
      }),
      ping: () => undefined,
      askForFarewell: () => void (this.wantsFarewell = true),
    };
  }

  async #openShared(uuid: string): Promise<OpenOut> {
    const channel = await this.transport.open(uuid);
    const earlier = this.#byService.get(uuid);
    if (earlier !== undefined) channel.close();
    const interfaceId = earlier ?? this.#add(channel);
    this.#byService.set(uuid, interfaceId);
    return { interfaceId };
  }

  #add(channel: Channel): number {
    if (this.#isClosed || this.#channels.size > this.limit) {
      channel.close();
      throw new TrustwireError(
        'RPC_RESOURCE_FAILURE',
        `A connection may have at most ${this.limit} interfaces open.`,
      );
    }
    do this.#last = (this.#last % LAST_INTERFACE) + 1;
    while (this.#channels.has(this.#last));
    this.#channels.set(this.#last, channel);
    return this.#last;
  }

  #closeInterface(interfaceId: number): void {
    if (interfaceId === CONTROL_INTERFACE)
      throw new TrustwireError('RPC_INVALID_VALUE', 'Interface 0 cannot be closed.');
    this.#channels.get(interfaceId)?.close();
    this.#channels.delete(interfaceId);
    for (const [uuid, shared] of this.#byService) if (shared === interfaceId) this.#byService.delete(uuid);
  }
}
