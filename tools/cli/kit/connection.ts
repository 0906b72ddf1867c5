import { type Command, Option } from 'commander';
import { connect, type ConnectOptions } from '../../../deployments/api/connect.js';
import { callerSettings, Session } from '../../../deployments/api/session.js';
import { defaultManifest } from '../../../deployments/default/default-deployment.js';
import { type Encoding, ENCODINGS } from '../../../protocols/runtime/protocol.js';
import { parseInteger } from './usage.js';

export interface ConnectionOptions {
  /** A list where the option was repeated. */
  readonly connect?: string | string[];
  readonly tlsCa?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly tlsServerName?: string;
  readonly reconnectTimeout?: number;
  readonly manifest?: string;
  readonly client?: string;
  readonly encoding?: Encoding;
  readonly timeout?: number;
}

export function tlsOptions(): Option[] {
  return [
    new Option('--tls-ca <file>', "the CA of the server's certificate").env('TRUSTWIRE_TLS_CA'),
    new Option('--tls-cert <file>', 'your certificate').env('TRUSTWIRE_TLS_CERT'),
    new Option('--tls-key <file>', 'its private key').env('TRUSTWIRE_TLS_KEY'),
    new Option(
      '--tls-server-name <name>',
      "the name in the server's certificate (default: the address's host)",
    ),
  ];
}

export function addConnectionOptions(command: Command): Command {
  const options = [
    new Option(
      '--connect <address>',
      'call a running deployment at unix:PATH or tls://HOST:PORT; repeat it to fail over',
    )
      .argParser((address, earlier?: string | string[]) =>
        earlier === undefined ? address : [earlier, address].flat(),
      )
      .conflicts(['manifest', 'client']),
    new Option(
      '--manifest <file>',
      'start this deployment for the command (default: your own, in the state folder)',
    ),
    new Option('--client <name>', "act as this client of the manifest (default: the manifest's first)"),
    new Option('--encoding <name>', 'the encoding of calls').choices(ENCODINGS),
    new Option('--timeout <ms>', 'give up on a call after this long').argParser(parseInteger),
    ...tlsOptions(),
    new Option(
      '--reconnect-timeout <ms>',
      'stop trying several addresses after this long (default: 10000)',
    ).argParser(parseInteger),
  ];
  for (const option of options) command.addOption(option.helpGroup('Connection:'));
  return command;
}

/** What `connect` takes, from the command line's options. */
export function connectOptions(options: ConnectionOptions): ConnectOptions {
  const { tlsCa: ca, tlsCert: cert, tlsKey: key, tlsServerName: serverName } = options;
  return { ...options, tls: cert && key ? { ca, cert, key, serverName } : undefined };
}

async function openSession(options: ConnectionOptions): Promise<Session> {
  if (options.connect !== undefined) return connect(options.connect, connectOptions(options));
  const { server } = await import('../../../deployments/runtime/bundled-server.js');
  const { borrowDeployment } = await import('./borrowed-deployment.js');
  const manifest = await server.loadManifest(options.manifest ?? (await defaultManifest()));
  return new Session(await borrowDeployment(manifest, options.client), callerSettings(options));
}

export async function withSession<T>(
  options: ConnectionOptions,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  await using session = await openSession(options);
  return await work(session);
}
