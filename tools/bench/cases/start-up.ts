import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Figure, figure, single } from '../figure.js';
import { effort, race } from '../measure.js';
import { benchManifest, CLI, PLAIN_ENV, residentMebibytes, scratch, startChild, type Tree } from '../rig.js';

async function idleMemory(args: string[]): Promise<number> {
  await using child = await startChild(process.execPath, args);
  await sleep(effort.warmUpMs);
  return residentMebibytes(child.pid);
}

/** Crypto, ITS, PS and block storage on one encrypted image, with 2 MiB for each of the two stores. */
function referenceManifest(): Tree {
  const manifest = benchManifest();
  const { its, ps } = manifest.devices['block-dev'].partitions as Record<string, Record<string, number>>;
  for (const partition of [its, ps]) partition['end-lba'] = partition['start-lba'] + 4095;
  delete manifest.services.attestation;
  delete manifest.services.log;
  return manifest;
}

export default async function* startUp(): AsyncIterable<Figure> {
  using folder = scratch();
  fs.writeFileSync(folder.file('manifest.json'), JSON.stringify(referenceManifest()));
  const serving = [CLI, 'serve', folder.file('manifest.json')];
  const { ours, bare } = await race({
    async ours() {
      const start = performance.now();
      await using _server = await startChild(process.execPath, serving);
      return performance.now() - start;
    },
    async bare() {
      const start = performance.now();
      await once(spawn(process.execPath, ['-e', '0'], { env: PLAIN_ENV }), 'exit');
      return performance.now() - start;
    },
  });
  yield figure('Start to ready', 'ms', ours, 'node -e 0', bare, { atMost: 6 });
  const idleNode = await idleMemory(['-e', 'fs.writeSync(1, "ready"); setInterval(() => {}, 1e6)']);
  yield figure('Idle memory', 'MiB', single(await idleMemory(serving)), 'idle Node', single(idleNode), {
    atMost: 2,
  });
}
