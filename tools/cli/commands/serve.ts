import type { Command } from 'commander';
import { defaultManifest } from '../../../deployments/default/default-deployment.js';
import { server, serverBundle } from '../../../deployments/runtime/bundled-server.js';
import { printLine } from '../kit/output.js';
import { withExamples } from '../kit/usage.js';

async function serve(file?: string): Promise<void> {
  // A signal during start-up is kept until there is something whole to stop.
  const signalled = new Promise((resolve) =>
    ['SIGTERM', 'SIGINT', 'SIGHUP'].forEach((signal) => process.on(signal, resolve)),
  );
  const runtime = await server.Runtime.start(await server.loadManifest(file ?? (await defaultManifest())), {
    logLevel: 'info',
  });
  printLine(['ready', ...[...runtime.listeners.values()].map(({ address }) => address)].join(' '));
  await serverBundle.saveCache();
  // With no listener, nothing else would keep the process alive.
  const keepAlive = setInterval(() => undefined, 2 ** 30);
  await Promise.race([signalled, runtime.halted]);
  await runtime.stop().finally(() => clearInterval(keepAlive));
}

export default (program: Command): void => {
  const command = program
    .command('serve')
    .description('run a deployment until SIGTERM or SIGINT')
    .argument('[manifest]', 'the manifest (default: your own, in the state folder)')
    .action(serve);
  withExamples(command, 'serve manifest.json');
};
