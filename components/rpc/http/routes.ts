import type { IncomingMessage, ServerResponse } from 'node:http';
import { TrustwireError } from '../../common/error.js';
import { parseJson } from '../../common/json.js';
import { decodeText } from '../../common/text-file.js';
import type { ListenerContext } from '../../config/listener-component.js';
import { findService, unknownService } from '../locator.js';
import { isUp } from '../traffic/traffic.js';
import type { ServiceListing } from '../transport.js';
import type { Authenticator } from './authenticator.js';
import { binaryCall, MAX_BINARY_REQUEST_BYTES, parseOpcode } from './binary-call.js';
import { jsonReply, readBody, type Reply } from './exchange.js';
import { HttpError } from './http-error.js';
import { HttpSession } from './http-session.js';
import { PROMETHEUS_TYPE, prometheusText } from './prometheus.js';

export interface RouteSettings {
  readonly metrics: 'authenticated' | 'public' | 'off';
  readonly 'max-body-bytes': number;
  readonly 'session-timeout-ms': number;
}

const API = '/api/v1';
const SERVICE_ROUTE = /^\/services\/([^/]+)(?:\/call\/([^/]+))?$/;

function allow({ method = '' }: IncomingMessage, ...methods: string[]): void {
  if (methods.includes('GET')) methods.push('HEAD');
  if (!methods.includes(method))
    throw new HttpError(405, 'RPC_INVALID_VALUE', `This route takes ${methods.join(' or ')}.`, {
      allow: methods.join(', '),
    });
}

function noRoute(): TrustwireError {
  return new TrustwireError('RPC_NOT_FOUND', `There is no such route; start at ${API}/services.`);
}

function decodeSegment(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw new TrustwireError('INVALID_ARGUMENT', 'The URL has a malformed % escape.');
  }
}

/** What each URL does. */
export class Routes {
  /** By client UUID, so the manifest bounds them. */
  readonly #sessions = new Map<string, HttpSession>();

  constructor(
    private readonly settings: RouteSettings,
    private readonly authenticator: Authenticator,
    private readonly context: ListenerContext,
  ) {}

  async answer(request: IncomingMessage, response: ServerResponse): Promise<Reply> {
    const path = (request.url ?? '').split('?')[0].replace(/\/$/, '');
    if (path === '/healthz' || path === '/readyz') {
      allow(request, 'GET');
      const isGood = path === '/healthz' || this.context.traffic.health().every(isUp);
      return isGood ? jsonReply({ status: 'ok' }) : jsonReply({ status: 'unavailable' }, 503);
    }
    if (path === '/metrics' && this.settings.metrics !== 'off') {
      allow(request, 'GET');
      if (this.settings.metrics !== 'public') this.authenticator.authenticate(request);
      return { type: PROMETHEUS_TYPE, body: prometheusText(this.context.traffic) };
    }
    if (!`${path}/`.startsWith(`${API}/`)) throw noRoute();

    const session = this.#sessionOf(request);
    const end = session.begin();
    // A request counts until its call has ended and its reply is gone, whichever is later.
    const gone = new Promise<void>((resolve) => {
      const onGone = (): void => {
        request.socket.off('close', onGone);
        resolve();
      };
      response.once('close', onGone);
      request.socket.setMaxListeners(0).once('close', onGone);
    });
    try {
      return await this.#api(path.slice(API.length), session, request, response);
    } finally {
      void gone.then(end);
    }
  }

  async close(): Promise<void> {
    for (const session of this.#sessions.values()) await session.close();
  }

  #sessionOf(request: IncomingMessage): HttpSession {
    const { client } = this.authenticator.authenticate(request);
    const refuse = (message: string): TrustwireError => {
      this.context.log.audit('call.refused', { client, peer: request.socket.remoteAddress, message });
      return new TrustwireError('RPC_ACCESS_DENIED', message);
    };
    if (client === undefined) throw refuse('These credentials are for metrics only.');
    // A browser shows its certificate on behalf of any page.
    if (request.headers.origin !== undefined) throw refuse('Web pages may not call this listener.');
    const session =
      this.#sessions.get(client) ??
      new HttpSession(this.context.transportFor({ client }), this.settings['session-timeout-ms']);
    this.#sessions.set(client, session);
    return session;
  }

  async #api(
    path: string,
    session: HttpSession,
    request: IncomingMessage,
    response: ServerResponse,
  ): Promise<Reply> {
    if (path === '/session') {
      allow(request, 'DELETE');
      session.reset();
      return jsonReply({});
    }
    // Upstream's locator probes the root before anything else.
    if (path === '' || path === '/services') {
      allow(request, 'GET');
      return jsonReply((await session.list()).map((service) => this.#info(service)));
    }
    const [, service, operation] = SERVICE_ROUTE.exec(path) ?? [];
    if (service === undefined) throw noRoute();
    const uuid = await this.#locate(session, decodeSegment(service));
    if (operation === undefined) {
      allow(request, 'GET');
      const description = await session.describe(uuid);
      return jsonReply({ ...this.#info(description), operations: description.operations });
    }
    allow(request, 'PUT', 'POST');
    const maxBytes = this.settings['max-body-bytes'];
    if (request.method === 'PUT') {
      const opcode = parseOpcode(operation);
      const body = await readBody(request, response, Math.min(maxBytes, MAX_BINARY_REQUEST_BYTES));
      return {
        type: 'application/octet-stream',
        body: await binaryCall(await session.open(uuid), opcode, body),
      };
    }
    const text = decodeText(await readBody(request, response, maxBytes), 'request');
    const json = text.trim() === '' ? {} : parseJson(text, 'request');
    return jsonReply(await (await session.jsonCaller(uuid)).call(decodeSegment(operation), json));
  }

  /** A service that the client may not call is found all the same, to be refused and audited as on a socket. */
  async #locate(session: HttpSession, name: string): Promise<string> {
    const listed = await session.list();
    const uuid =
      findService(listed, name) ??
      findService(
        this.context.traffic.health().map(({ name, uuids }) => ({ name, uuid: uuids[0] })),
        name,
      );
    if (uuid === undefined) throw unknownService(name, listed);
    return uuid;
  }

  /** Upstream's ServiceInfo. */
  #info({ uuid, name }: ServiceListing): Record<string, string | undefined> {
    const status = this.context.traffic.health().find(({ uuids }) => uuids.includes(uuid))?.state;
    return { id: uuid, servicename: name, status };
  }
}
