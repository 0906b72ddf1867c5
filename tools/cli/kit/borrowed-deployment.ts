import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../../../components/common/error.js';
import type { Manifest } from '../../../components/config/manifest.js';
import { connectSocket } from '../../../components/rpc/socket/connect-socket.js';
import type { Transport } from '../../../components/rpc/transport.js';
import { chooseClient } from '../../../deployments/runtime/choose-client.js';
import { Runtime } from '../../../deployments/runtime/runtime.js';
import { atExit, closeStandardOutput } from './at-exit.js';

const PATIENCE_MS = 10_000;
const RETRY_MS = 20;

interface SocketConfig {
  readonly path: string;
  readonly client: string;
}

async function join(file: string): Promise<Transport | undefined> {
  try {
    const transport = await connectSocket(`unix:${file}`);
    await transport.ping();
    return transport;
  } catch {
    return undefined;
  }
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
  const own = sockets.find(({ config }) => (config as SocketConfig).client === client);
  for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(RETRY_MS)) {
    const joined = own && (await join((own.config as SocketConfig).path));
    if (joined) return joined;
    try {
      const runtime = await Runtime.start(manifest, { onDemand: true, listeners: own ? [own] : [] });
      atExit.add(() => runtime.stop());
      atExit.add(async () => {
        await closeStandardOutput();
        for (const listener of runtime.listeners.values()) await listener.retire?.();
      });
      return runtime.transportFor({ client });
    } catch (error) {
      if (codeOf(error) !== 'CONNECTION_BUSY' || Date.now() > deadline) throw error;
    }
  }
}
