import http from 'node:http';
import https from 'node:https';
import type { Socket } from 'node:net';
import type { TlsOptions } from 'node:tls';
import { endsWithin } from '../../common/deadline.js';
import { codeOf, TrustwireError } from '../../common/error.js';
import type { ListenerContext } from '../../config/listener-component.js';
import { describeFault } from '../provider-channel.js';
import { Connections, type PeerLimits, STOP_GRACE_MS } from '../socket/connections.js';
import { listenOnTcp } from '../socket/tcp-listen.js';
import { TCP_OPTIONS, type TcpPlace } from '../socket/tcp.js';
import { watchHandshakes } from '../tls/tls-server.js';
import { errorReply, type Reply, sendReply } from './exchange.js';

export type Answer = (request: http.IncomingMessage, response: http.ServerResponse) => Promise<Reply>;

/** HTTP/1.1, plain or over TLS, held to a listener's limits. */
export class HttpServer {
  readonly connections: Connections;
  readonly #server: http.Server;
  #isStopping = false;

  constructor(
    private readonly config: PeerLimits & TcpPlace,
    tls: TlsOptions | undefined,
    private readonly context: ListenerContext,
  ) {
    const stallMs = config['stall-timeout-ms'];
    // Node counts these two until the request has arrived, so they never cut a slow call.
    const options: http.ServerOptions = {
      ...TCP_OPTIONS,
      headersTimeout: stallMs,
      requestTimeout: stallMs,
      connectionsCheckingInterval: Math.ceil(stallMs / 4) || undefined,
      keepAliveTimeout: config['idle-timeout-ms'],
    };
    const secure = tls && https.createServer({ ...options, ...tls });
    this.#server = secure ?? http.createServer(options);
    this.connections = new Connections(this.#server, config['max-connections'], context);
    if (secure) watchHandshakes(secure, this.connections);
    this.#server.on(secure ? 'secureConnection' : 'connection', (socket: Socket) => {
      socket.once('error', (error) => {
        if (codeOf(error) === 'ERR_HTTP_REQUEST_TIMEOUT')
          this.connections.countTimedOut(socket, 'half-sent request');
      });
    });
    this.#server.on('timeout', (socket: Socket) => {
      this.connections.countTimedOut(socket, socket.writableLength > 0 ? 'unread replies' : 'idle');
      socket.destroy();
    });
  }

  /** Resolves with `HOST:PORT`. */
  listen(answer: Answer): Promise<string> {
    const serve: http.RequestListener = (request, response) =>
      void answer(request, response)
        .catch((error: unknown) => errorReply(this.#presentable(error)))
        .then((reply) => sendReply(response, reply, this.config['stall-timeout-ms'], this.#isStopping));
    this.#server.on('request', serve).on('checkContinue', serve);
    return listenOnTcp(this.#server, this.config, this.context.log);
  }

  /** Answers the requests in progress, then closes every connection. */
  async stop(): Promise<void> {
    this.#isStopping = true;
    await endsWithin(STOP_GRACE_MS, this.connections.retire());
    await this.connections.destroyAll();
  }

  #presentable(error: unknown): TrustwireError {
    if (error instanceof TrustwireError) return error;
    this.context.log.error('call.crashed', describeFault(error));
    return new TrustwireError('RPC_INTERNAL', "The request failed unexpectedly; see the server's log.");
  }
}
