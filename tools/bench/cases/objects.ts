// Calls are direct, so that no socket's cost hides the store's.
import { seededRandom } from '../../../components/common/seeded-random.js';
import { type Deployment, startDeployment } from '../../../deployments/api/index.js';
import { asCost, type Figure, figure } from '../figure.js';
import { calls, effort, race, repeat, type Subject } from '../measure.js';
import { benchManifest, type Folder, scratch } from '../rig.js';

const VALUE = Buffer.alloc(32, 1);
const random = seededRandom(1);

const start = (folder: Folder): Promise<Deployment> =>
  startDeployment(benchManifest(), { directory: folder.file('.') });

async function* callCosts(folders: Folder[], counts: number[]): AsyncIterable<Figure> {
  await using smallDeployment = await start(folders[0]);
  await using largeDeployment = await start(folders[1]);
  const stores = [smallDeployment, largeDeployment].map((one) => one.connect('user').protectedStorage);
  for (const size of [0, 1]) await repeat(counts[size], (uid) => stores[size].set(uid, VALUE));
  const get = (size: number): Promise<unknown> => stores[size].get(random(counts[size]) + 1);
  const set = (size: number): Promise<unknown> => stores[size].set(random(counts[size]) + 1, VALUE);

  for (const [work, call, inFlight] of [
    ['Get any object', get, 1],
    ['Durable set of any object', set, 1],
    ['Durable set of any object, 64 in flight', set, 64],
  ] as const) {
    const { small, large } = await race({
      small: calls(() => call(0), inFlight),
      large: calls(() => call(1), inFlight),
    });
    const [fewer, more] = counts.map((count) => `${count} objects`);
    yield figure(`${work}, with ${more}`, 'µs', asCost(large), fewer, asCost(small), { atMost: 1.5 });
  }
}

function starting(folder: Folder): Subject {
  return async () => {
    const before = performance.now();
    await using _deployment = await start(folder);
    return performance.now() - before;
  };
}

export default async function* objects(): AsyncIterable<Figure> {
  using smallFolder = scratch();
  using largeFolder = scratch();
  const [fewer, more] = [1000, 10_000].map((count) => count * effort.scale);
  yield* callCosts([smallFolder, largeFolder], [fewer, more]);
  const { small, large } = await race({ small: starting(smallFolder), large: starting(largeFolder) });
  yield figure(`Start, with ${more} objects`, 'ms', large, `${fewer} objects`, small, { atMost: 10 });
}
