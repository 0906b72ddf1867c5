import type {
  CallIn,
  CallOut,
  CloseIn,
  ConnectIn,
  ConnectOut,
  SecurePartitionProvider,
  VersionIn,
  VersionOut,
} from '../../../../protocols/service/partition/generated/index.js';
import { endsWithin } from '../../../common/deadline.js';
import { TrustwireError } from '../../../common/error.js';
import { HandleTable } from '../../../common/handle-table.js';
import type { Logger } from '../../../common/logger.js';
import { PSA_STATUS } from '../../../common/status.js';
import type { RotService } from '../../../ff-m/manifest/partition.js';
import type { ClientSession } from '../../../rpc/session.js';
import { errorFromWire } from '../../../rpc/wire-error.js';
import { attestationClientId } from '../../attestation/token/claims.js';
import { formatSid } from '../rot-address.js';
import { checkRequest, programmerError, splitVectors, totalOf, unpadded } from '../vectors.js';
import { CONNECT, type Delivery, DISCONNECT, type Origin, type Outcome } from './message.js';
import type { PartitionPlan, Peer } from './plan.js';
import type { RunningPartition } from './running-partition.js';

const MAX_CONNECTIONS = 256;
// No caller waits for these disconnections, so supervision would not see one that is never answered.
const FAREWELL_MS = 2000;

interface Connection {
  readonly service: RotService;
  readonly origin: Origin;
  request?: Promise<unknown>;
  /** Set once the service has been told of the end. */
  disconnected?: Promise<unknown>;
}

function acceptsVersion({ version, versionPolicy }: RotService, wanted: number): boolean {
  return versionPolicy === 'STRICT' ? wanted === version : wanted <= version;
}

/** The partition manager's checks on one client, and that client's connections. */
export class PartitionSession implements SecurePartitionProvider {
  readonly #connections = new HandleTable<Connection>(MAX_CONNECTIONS, 'connections');
  readonly #client: string;
  readonly #clientId: number;
  /** Absent for a non-secure client. */
  readonly #peer?: Peer;

  constructor(
    private readonly plan: PartitionPlan,
    private readonly running: RunningPartition,
    session: ClientSession,
    private readonly log: Logger,
  ) {
    this.#client = session.client;
    this.#peer = plan.peers.find(({ uuid }) => uuid === session.client);
    this.#clientId = this.#peer?.id ?? attestationClientId(session.client);
    session.onClose(async () => {
      const farewells = this.#connections.takeAll().map((connection) => this.#disconnect(connection));
      await endsWithin(FAREWELL_MS, Promise.all(farewells));
    });
  }

  version({ sid }: VersionIn): VersionOut {
    const service = this.#find(sid);
    return { version: service && this.#mayUse(service) ? service.version : 0 };
  }

  async connect({ sid, version }: ConnectIn): Promise<ConnectOut> {
    const service = this.#admit(sid);
    if (!service.connectionBased)
      throw programmerError(`${service.name} is stateless; call it without connecting`);
    this.#checkVersion(service, version, 'CONNECTION_REFUSED');
    if (this.#connections.size >= MAX_CONNECTIONS)
      throw new TrustwireError(
        'CONNECTION_BUSY',
        `The limit of ${MAX_CONNECTIONS} connections is reached; close some.`,
      );
    const connection: Connection = { service, origin: this.#originFor(service) };
    const handle = this.#connections.add(connection);
    const { status, error } = await this.#send(connection, { origin: connection.origin, type: CONNECT });
    if (status === 0) return { handle };
    connection.disconnected = Promise.resolve();
    this.#connections.take(handle);
    const failure = error ?? errorFromWire(0, status, `${service.name} turned the connection down.`);
    throw status === PSA_STATUS.CONNECTION_REFUSED ? this.#audited(failure) : failure;
  }

  async call({ handle, sid, version, type, inputSizes, outputSizes, inputs }: CallIn): Promise<CallOut> {
    checkRequest(type, unpadded(inputSizes), unpadded(outputSizes));
    if (totalOf(inputSizes) !== inputs.length)
      throw programmerError('The input vectors differ from their sizes');
    const connection = handle === 0 ? this.#stateless(sid, version) : this.#idle(handle);
    const { service, origin } = connection;
    const delivery = { origin, type, inputs: splitVectors(inputs, inputSizes), outputSizes };
    const outcome = await this.#send(connection, delivery);
    if (outcome.status === PSA_STATUS.PROGRAMMER_ERROR && service.connectionBased)
      await this.#disconnect(connection);
    if (outcome.error) throw outcome.error;
    if (outcome.status === PSA_STATUS.NOT_PERMITTED)
      this.#audited(new TrustwireError('NOT_PERMITTED', `${service.name} did not permit a request.`));
    return outcome;
  }

  async close({ handle }: CloseIn): Promise<void> {
    if (handle === 0) return;
    const connection = this.#connections.take(handle) ?? this.#refuseHandle();
    if (connection.request) await connection.request;
    await this.#disconnect(connection);
  }

  async #send(connection: Connection, delivery: Delivery): Promise<Outcome> {
    const outcome = await (connection.request = this.running.deliver(connection.service, delivery));
    connection.request = undefined;
    return outcome;
  }

  #disconnect(connection: Connection): Promise<unknown> {
    const { service, origin } = connection;
    return (connection.disconnected ??= this.running.deliver(service, { origin, type: DISCONNECT }));
  }

  #stateless(sid: number, version: number): Connection {
    const service = this.#admit(sid);
    if (service.connectionBased)
      throw programmerError(`${service.name} is connection-based; connect to it first`);
    if (version !== 0) this.#checkVersion(service, version, 'PROGRAMMER_ERROR');
    return { service, origin: this.#originFor(service) };
  }

  #idle(handle: number): Connection {
    const connection = this.#connections.get(handle) ?? this.#refuseHandle();
    const { name } = connection.service;
    if (connection.disconnected) throw programmerError(`${name} has ended this connection; close it`);
    if (connection.request) throw programmerError(`This connection to ${name} is still handling a request`);
    return connection;
  }

  /** FF-M makes this a programmer error, but a restart is not the caller's fault, and must not panic it. */
  #refuseHandle(): never {
    const message = `${this.plan.partition.name} has no such connection, perhaps after a restart; connect again.`;
    throw new TrustwireError('INVALID_HANDLE', message);
  }

  #originFor({ connectionBased }: RotService): Origin {
    return { client: this.#client, clientId: this.#clientId, isStateless: !connectionBased };
  }

  #find(sid: number): RotService | undefined {
    return this.plan.partition.services.find((service) => service.sid === sid);
  }

  #mayUse({ sid, nonSecureClients }: RotService): boolean {
    return this.#peer
      ? this.#peer.dependencies.some((dependency) => dependency.sid === sid)
      : nonSecureClients;
  }

  #admit(sid: number): RotService {
    const service = this.#find(sid);
    if (service && this.#mayUse(service)) return service;
    const why = this.#peer
      ? `is not among the "dependencies" of ${this.#peer.name}`
      : 'takes no non-secure clients';
    const problem = service
      ? `${service.name} ${why}`
      : `${this.plan.partition.name} has no SID ${formatSid(sid)}`;
    throw this.#refusal('CONNECTION_REFUSED', problem);
  }

  #checkVersion(service: RotService, wanted: number, code: string): void {
    if (acceptsVersion(service, wanted)) return;
    const { name, version, versionPolicy } = service;
    throw this.#refusal(
      code,
      `${name} is at version ${version}, and its ${versionPolicy} policy refuses version ${wanted}`,
    );
  }

  /** Where a non-secure client is refused, a partition has made a programmer error. */
  #refusal(code: string, problem: string): TrustwireError {
    return this.#audited(new TrustwireError(this.#peer ? 'PROGRAMMER_ERROR' : code, `${problem}.`));
  }

  #audited(refusal: TrustwireError): TrustwireError {
    this.log.audit('call.refused', { client: this.#client, message: refusal.message });
    return refusal;
  }
}
