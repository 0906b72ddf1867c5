import { fork } from 'node:child_process';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, TrustwireError } from '../../../components/common/error.js';
import type { ManifestNode } from '../../../components/config/component.js';
import type { Manifest } from '../../../components/config/manifest.js';
import { connectSocket } from '../../../components/rpc/socket/connect-socket.js';
import type { Transport } from '../../../components/rpc/transport.js';
import { chooseClient } from '../../../deployments/runtime/choose-client.js';
import { server } from '../../../deployments/runtime/bundled-server.js';
import { atExit, closeStandardOutput } from './at-exit.js';
import type { LenderMessage } from './lender.js';
import { printRecord, problemsOf } from './log-notice.js';

const PATIENCE_MS = 10_000;
const RETRY_MS = 20;

type SocketNode = ManifestNode<{ readonly path: string; readonly client: string }>;

async function join(socket: SocketNode): Promise<Transport | undefined> {
  try {
    const transport = await connectSocket(`unix:${socket.config.path}`);
    await transport.ping();
    return transport;
  } catch {
    return undefined;
  }
}

async function startHere(manifest: Manifest, client: string, socket?: SocketNode): Promise<Transport> {
  const runtime = await server.Runtime.start(manifest, {
    onDemand: true,
    listeners: socket ? [socket] : [],
    log: problemsOf(manifest, printRecord),
  });
  atExit.add(() => runtime.stop());
  atExit.add(async () => {
    await closeStandardOutput();
    for (const listener of runtime.listeners.values()) await listener.retire?.();
  });
  return runtime.transportFor({ client });
}

async function startLender(manifest: Manifest, socket: SocketNode): Promise<void> {
  const lender = fork(new URL('lender.js', import.meta.url), [manifest.source.file, socket.name], {
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    execArgv: [],
  });
  const answer = (): Promise<void> =>
    new Promise((resolve, reject) => {
      const lost = (): void =>
        reject(new TrustwireError('SERVICE_FAILURE', 'The deployment ended unexpectedly.'));
      if (!lender.connected) return lost();
      lender.once('disconnect', lost);
      lender.on('message', ({ log, error }: LenderMessage) => {
        if (error) reject(new TrustwireError(error.code, error.message));
        else if (!log) resolve();
      });
    });
  lender.on('message', ({ log }: LenderMessage) => log && printRecord(log));
  await answer();
  atExit.add(() => {
    lender.send('release', () => undefined);
    return answer();
  });
}

/**
 * Runs a deployment for the length of one command. Where it runs already, under `serve` or for another command
 * of the same pipeline, the client's own socket is used instead.
 */
export async function borrowDeployment(manifest: Manifest, clientName?: string): Promise<Transport> {
  const client = chooseClient(manifest, clientName);
  const sockets = manifest.listeners.filter(
    ({ component }) => component.compatible === 'trustwire,unix-socket',
  );
  const socket = (sockets as SocketNode[]).find(({ config }) => config.client === client);
  for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(RETRY_MS)) {
    const joined = socket && (await join(socket));
    if (joined) return joined;
    try {
      // Another command of a pipeline may need the deployment until after this one has exited.
      const isInPipeline = [0, 1].some((stream) => fs.fstatSync(stream).isFIFO());
      if (!socket || !isInPipeline) return await startHere(manifest, client, socket);
      await startLender(manifest, socket);
      return await connectSocket(`unix:${socket.config.path}`);
    } catch (error) {
      if (codeOf(error) !== 'CONNECTION_BUSY' || Date.now() > deadline) throw error;
    }
  }
}
