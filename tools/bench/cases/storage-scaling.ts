import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { seededRandom } from '../../../components/common/seeded-random.js';
import { slices } from '../../../components/media/blocks.js';
import { startDeployment } from '../../../deployments/api/index.js';

/** Medians, for Protected Storage with sealing and replay protection on an encrypted image. */
export interface StorageFigures {
  readonly objects: number;
  readonly partitionMebibytes: number;
  readonly getMicroseconds: number;
  /** The mean of durable sets made one at a time, over enough of them to include garbage collection. */
  readonly setMicroseconds: number;
  /** With 64 durable sets in flight. */
  readonly setsPerSecond: number;
  /** From manifest to serving, with the code already loaded. */
  readonly startMilliseconds: number;
}

const VALUE = Buffer.alloc(32, 1);
const IN_FLIGHT = 64;
const ROUNDS = 5;
const GETS_PER_ROUND = 4000;
const LONE_SETS_PER_ROUND = 400;
const SETS_PER_ROUND = 100 * IN_FLIGHT;

const manifestFor = (mebibytes: number): object => ({
  compatible: 'trustwire,deployment',
  platform: { compatible: 'trustwire,host', 'state-dir': 'state' },
  clients: { bench: { uuid: '6b0f4c9e-27d1-4a83-b5e6-90c3d8a1f742' } },
  services: {
    'protected-storage': {
      compatible: 'trustwire,protected-storage',
      store: {
        compatible: 'trustwire,flash-store',
        backend: {
          compatible: 'trustwire,encrypted-block-store',
          backend: {
            compatible: 'trustwire,file-block-store',
            path: 'state/flash.img',
            'block-size': 512,
            'num-blocks': mebibytes * 2048,
          },
        },
      },
    },
  },
});

/** Milliseconds for each of `count` calls of `work`, with `inFlight` at a time. */
async function timeEach(count: number, inFlight: number, work: () => Promise<unknown>): Promise<number> {
  let left = count;
  const start = performance.now();
  const caller = async (): Promise<void> => {
    while (left-- > 0) await work();
  };
  await Promise.all(Array.from({ length: inFlight }, caller));
  return (performance.now() - start) / count;
}

/** The first round only warms up. */
async function median(measure: () => Promise<number>): Promise<number> {
  const samples: number[] = [];
  for (let round = 0; round <= ROUNDS; round++) samples.push(await measure());
  return samples.slice(1).sort((a, b) => a - b)[ROUNDS >> 1];
}

async function measureCalls(
  objects: number,
  manifest: object,
  directory: string,
): Promise<Omit<StorageFigures, 'startMilliseconds' | 'partitionMebibytes'>> {
  await using deployment = await startDeployment(manifest, { directory });
  const storage = deployment.connect().protectedStorage;
  for (const [start, length] of slices(objects, 500)) {
    await Promise.all(Array.from({ length }, (_, index) => storage.set(start + index + 1, VALUE)));
  }
  const random = seededRandom(objects);
  const get = (): Promise<unknown> => storage.get(random(objects) + 1);
  const set = (): Promise<void> => storage.set(random(objects) + 1, VALUE);
  return {
    objects,
    getMicroseconds: 1000 * (await median(() => timeEach(GETS_PER_ROUND, 1, get))),
    setsPerSecond: 1000 / (await median(() => timeEach(SETS_PER_ROUND, IN_FLIGHT, set))),
    setMicroseconds: 1000 * (await median(() => timeEach(LONE_SETS_PER_ROUND, 1, set))),
  };
}

async function timeStart(manifest: object, directory: string): Promise<number> {
  const start = performance.now();
  const deployment = await startDeployment(manifest, { directory });
  const elapsed = performance.now() - start;
  await deployment.stop();
  return elapsed;
}

/**
 * How the cost of get, set and start-up grows with the number of objects. 10,000 objects fill 85% of a 2 MiB
 * partition, where garbage collection adds to each set; the larger partition shows the count's effect alone.
 */
export async function measureStorageScaling(): Promise<StorageFigures[]> {
  const figures: StorageFigures[] = [];
  for (const partitionMebibytes of [2, 8]) {
    const manifest = manifestFor(partitionMebibytes);
    for (const objects of [1000, 10_000]) {
      const directory = await mkdtemp(path.join(tmpdir(), 'trustwire-bench-'));
      try {
        const calls = await measureCalls(objects, manifest, directory);
        const startMilliseconds = await median(() => timeStart(manifest, directory));
        figures.push({ partitionMebibytes, ...calls, startMilliseconds });
      } finally {
        await rm(directory, { recursive: true, force: true });
      }
    }
  }
  return figures;
}
