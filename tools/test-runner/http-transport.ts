import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import { TrustwireError } from '../../components/common/error.js';
import type { Json } from '../../components/common/json.js';
import { KeyedQueue } from '../../components/common/keyed-queue.js';
import { RPC_STATUS } from '../../components/common/status.js';
import { MAX_BINARY_REQUEST_BYTES, REPLY, REQUEST } from '../../components/rpc/http/binary-call.js';
import { messageFromJson, messageToJson } from '../../components/rpc/json-call.js';
import type {
  Call,
  Channel,
  ServiceDescription,
  ServiceListing,
  Transport,
} from '../../components/rpc/transport.js';
import { asRpcError, errorFromWire } from '../../components/rpc/wire-error.js';
import { ROUTE_LIMIT } from '../../components/testing/suite.js';
import { msgpackCodec } from '../../protocols/runtime/msgpack.js';

const TOO_LARGE = 413;

const parse = <Value>(body: Buffer): Value => JSON.parse(body.toString()) as Value;

function tooLarge(): TrustwireError {
  return new TrustwireError(ROUTE_LIMIT, 'it sends or reads more than fits one HTTP call');
}

/**
 * A client of the HTTP listener, in binary calls or in JSON ones. A JSON call stands for one in MessagePack, whose
 * fields have the same names. HTTP does not tell a protocol's statuses, so descriptions come from `describer`.
 */
export class HttpTransport implements Transport {
  readonly #protocol: typeof http | typeof https;
  readonly #agent: http.Agent;
  // Suites rely on calls taking effect in the order sent.
  readonly #queue = new KeyedQueue<'requests'>();

  constructor(
    private readonly address: string,
    private readonly options: https.RequestOptions,
    private readonly describer: Pick<Transport, 'describe'>,
    private readonly isJson: boolean,
  ) {
    this.#protocol = address.startsWith('https:') ? https : http;
    this.#agent = new this.#protocol.Agent({ keepAlive: true });
  }

  async open(uuid: string): Promise<Channel> {
    const service = await this.describe(uuid);
    return {
      send: (call) =>
        void (this.isJson ? this.#jsonCall(service, call) : this.#binaryCall(service, call)).then(
          (body) => call.resolve(body),
          (error: unknown) => call.reject(asRpcError(error, 'RPC_TRANSPORT')),
        ),
      close: () => undefined,
    };
  }

  async list(): Promise<ServiceListing[]> {
    const services = parse<{ id: string }[]>(await this.#request('GET', '/services'));
    return Promise.all(services.map(({ id }) => this.describe(id)));
  }

  describe(uuid: string): Promise<ServiceDescription> {
    return this.describer.describe(uuid);
  }

  async close(): Promise<void> {
    await this.#request('DELETE', '/session').finally(() => this.#agent.destroy());
  }

  async #binaryCall({ uuid }: ServiceListing, { opcode, encoding, body }: Call): Promise<Uint8Array> {
    const request = Buffer.concat([Buffer.alloc(REQUEST.BYTES), body]);
    if (request.length > MAX_BINARY_REQUEST_BYTES) throw tooLarge();
    request.writeUInt16LE(encoding, REQUEST.ENCODING);
    request.writeUInt16LE(body.length, REQUEST.LENGTH);
    const reply = await this.#request('PUT', `/services/${uuid}/call/${opcode}`, request);
    const [rpcStatus, status] = [reply.readInt16LE(REPLY.RPC_STATUS), reply.readInt16LE(REPLY.STATUS)];
    if (rpcStatus === RPC_STATUS.RPC_RESOURCE_FAILURE) throw tooLarge();
    if (rpcStatus !== 0 || status !== 0) throw errorFromWire(rpcStatus, status, '');
    return reply.subarray(REPLY.BYTES);
  }

  async #jsonCall({ uuid, operations }: ServiceDescription, { opcode, body }: Call): Promise<Uint8Array> {
    const {
      name = String(opcode),
      request = [],
      reply = [],
    } = operations.find((each) => each.opcode === opcode) ?? {};
    const json = messageToJson(request, msgpackCodec<Record<string, unknown>>(name, request).decode(body));
    const answer = await this.#request('POST', `/services/${uuid}/call/${name}`, JSON.stringify(json));
    return msgpackCodec(name, reply).encode(messageFromJson(reply, parse<Json>(answer), name));
  }

  async #request(method: string, route: string, body?: string | Buffer): Promise<Buffer> {
    return this.#queue.run('requests', async () => {
      const options = { ...this.options, method, agent: this.#agent };
      const request = this.#protocol.request(`${this.address}/api/v1${route}`, options);
      // A refused body may still be on its way when the connection closes.
      request.on('error', () => undefined).end(body);
      const [response] = (await once(request, 'response')) as [http.IncomingMessage];
      const reply = await buffer(response);
      if (response.statusCode === 200) return reply;
      if (response.statusCode === TOO_LARGE) throw tooLarge();
      const { error } = parse<{ error: Pick<TrustwireError, 'rpcStatus' | 'status' | 'message'> }>(reply);
      throw errorFromWire(error.rpcStatus, error.status, error.message);
    });
  }
}
