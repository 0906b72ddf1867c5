import { setTimeout as sleep } from 'node:timers/promises';
import { startDeployment } from '../../../deployments/api/index.js';
import { type Figure, figure, single } from '../figure.js';
import { calls, effort, race } from '../measure.js';
import { workerPeer } from '../peers/worker-rpc.js';
import { benchManifest, scratch } from '../rig.js';
import { SMALL_BYTES, smallCall } from '../small-call.js';

async function idleCpuMillisecondsPerSecond(): Promise<number> {
  await sleep(effort.warmUpMs);
  const [before, period] = [process.cpuUsage(), 2000 * effort.scale];
  await sleep(period);
  const { user, system } = process.cpuUsage(before);
  return (user + system) / period;
}

export default async function* worker(): AsyncIterable<Figure> {
  using folder = scratch();
  const manifest = benchManifest();
  manifest.services.crypto.environment = 'worker';
  await using deployment = await startDeployment(manifest, { directory: folder.file('.') });
  await using birpcPeer = workerPeer('birpc', new Uint8Array(SMALL_BYTES));
  await using comlinkPeer = workerPeer('comlink', new Uint8Array(SMALL_BYTES));
  const call = smallCall(deployment.connect());

  for (const inFlight of [1, 64]) {
    const { ours, birpc, comlink } = await race({
      ours: calls(call, inFlight),
      birpc: calls(birpcPeer.call, inFlight),
      comlink: calls(comlinkPeer.call, inFlight),
    });
    const work = `Call to a worker, ${inFlight} in flight`;
    yield figure(work, 'calls/s', ours, 'birpc', birpc, { atLeast: 5 });
    yield figure(work, 'calls/s', ours, 'Comlink', comlink, { atLeast: 5 });
  }
  await call();
  yield figure(
    'CPU with an idle worker',
    'ms/s',
    single(await idleCpuMillisecondsPerSecond()),
    'one core',
    single(1000),
    { atMost: 0.005 },
  );
}
