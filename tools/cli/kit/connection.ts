import { type Command, Option } from 'commander';
import { connect } from '../../../deployments/api/connect.js';
import { callerSettings, Session } from '../../../deployments/api/session.js';
import { defaultManifest } from '../../../deployments/default/default-deployment.js';
import { type Encoding, ENCODINGS } from '../../../protocols/runtime/protocol.js';
import { parseInteger } from './usage.js';

export interface ConnectionOptions {
  readonly connect?: string;
  readonly manifest?: string;
  readonly client?: string;
  readonly encoding?: Encoding;
  readonly timeout?: number;
}

export function addConnectionOptions(command: Command): Command {
  const options = [
    new Option('--connect <address>', 'call a running deployment, such as unix:app.sock').conflicts([
      'manifest',
      'client',
    ]),
    new Option(
      '--manifest <file>',
      'start this deployment for the command (default: your own, in the state folder)',
    ),
    new Option('--client <name>', "act as this client of the manifest (default: the manifest's first)"),
    new Option('--encoding <name>', 'the encoding of calls').choices(ENCODINGS),
    new Option('--timeout <ms>', 'give up on a call after this long').argParser(parseInteger),
  ];
  for (const option of options) command.addOption(option.helpGroup('Connection:'));
  return command;
}

async function openSession(options: ConnectionOptions): Promise<Session> {
  if (options.connect !== undefined) return connect(options.connect, options);
  const { loadManifest } = await import('../../../deployments/runtime/load-manifest.js');
  const { borrowDeployment } = await import('./borrowed-deployment.js');
  const manifest = await loadManifest(options.manifest ?? (await defaultManifest()));
  return new Session(await borrowDeployment(manifest, options.client), callerSettings(options));
}

export async function withSession<T>(
  options: ConnectionOptions,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  await using session = await openSession(options);
  return await work(session);
}
