import type { Caller, CallOptions } from '../../../../protocols/runtime/protocol.js';
import { SecurePartitionClient } from '../../../../protocols/service/partition/generated/index.js';
import type { Awaitable } from '../../../common/awaitable.js';
import { TrustwireError } from '../../../common/error.js';
import { suggestion } from '../../../common/near-name.js';
import { formatSid, type RotServiceName, uuidOfSid } from '../rot-address.js';
import { PartitionConnection } from './connection.js';
import { type FaultHandler, type PartitionReply, type PartitionRequest, sendRequest } from './request.js';

/** @internal The RoT Services that one client can reach. */
export interface RotDirectory {
  list(): Awaitable<readonly RotServiceName[]>;
  callerOf(uuid: string): Caller;
  /** Only a partition has this. A programmer error then ends it. */
  readonly panic?: (reason: string) => never;
}

interface Route {
  readonly sid: number;
  readonly client: SecurePartitionClient;
}

/** The FF-M client API. A `service` is a SID, or the name in the partition's manifest. */
export class Partitions {
  /** As psa_framework_version() gives it. */
  readonly frameworkVersion: number = 0x0101;
  readonly #directory: RotDirectory;
  readonly #routes = new Map<number | string, Route>();
  readonly #clients = new Map<number, SecurePartitionClient>();
  #known: readonly RotServiceName[] = [];

  /** @internal */
  constructor(directory: RotDirectory) {
    this.#directory = directory;
  }

  /** 0 if there is no such service, or this client may not use it. */
  async version(service: number | string, options?: CallOptions): Promise<number> {
    const route = this.#routes.get(service) ?? (await this.#find(service));
    return route ? (await route.client.version({ sid: route.sid }, options)).version : 0;
  }

  /** `version` is the one that the client was written for. */
  async connect(service: number | string, version = 1, options?: CallOptions): Promise<PartitionConnection> {
    const { sid, client } = this.#routes.get(service) ?? (await this.#find(service)) ?? this.#refuse(service);
    const { handle } = await client.connect({ sid, version }, options).catch(this.#onFault);
    return new PartitionConnection(client, handle, this.#onFault);
  }

  /** Calls a stateless service. Its version policy applies if the request has a `version`. */
  async call(
    service: number | string,
    request: PartitionRequest & { readonly version?: number } = {},
    options?: CallOptions,
  ): Promise<PartitionReply> {
    const { sid, client } = this.#routes.get(service) ?? (await this.#find(service)) ?? this.#refuse(service);
    return sendRequest(client, { sid, version: request.version ?? 0 }, request, options).catch(this.#onFault);
  }

  async #find(service: number | string): Promise<Route | undefined> {
    this.#known = await this.#directory.list();
    const found = this.#known.find(({ name, sid }) => service === name || service === sid);
    if (!found) return undefined;
    const { sid } = found;
    const client =
      this.#clients.get(sid) ?? new SecurePartitionClient(this.#directory.callerOf(uuidOfSid(sid)));
    this.#clients.set(sid, client);
    this.#routes.set(service, { sid, client });
    return { sid, client };
  }

  #refuse(service: number | string): never {
    const name = typeof service === 'number' ? formatSid(service) : JSON.stringify(service);
    this.#directory.panic?.(`it called ${name}, which is not among its "dependencies"`);
    const near = suggestion(
      String(service),
      this.#known.map((known) => known.name),
    );
    throw new TrustwireError('CONNECTION_REFUSED', `There is no RoT Service ${name} for this client${near}.`);
  }

  readonly #onFault: FaultHandler = (error) => {
    if (error instanceof TrustwireError && error.code === 'PROGRAMMER_ERROR')
      this.#directory.panic?.(`a call that it made was a programmer error: ${error.message}`);
    throw error;
  };
}
