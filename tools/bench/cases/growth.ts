import { randomBytes } from 'node:crypto';
import { seededRandom } from '../../../components/common/seeded-random.js';
import { Alg, KeyType } from '../../../deployments/api/index.js';
import { asCost, type Figure, figure } from '../figure.js';
import { calls, effort, race, repeat, type Subject } from '../measure.js';
import { benchManifest, serve, type Server, type Tree } from '../rig.js';
import { smallCall } from '../small-call.js';
import { manifestWithData } from './block.js';

const IN_FLIGHT = 16;
const MEBIBYTE = 1024 * 1024;
const random = seededRandom(1);

interface Dimension {
  readonly work: string;
  readonly small: number;
  readonly unit: string;
  manifest?(size: number): Tree;
  /** Fills a server to `size`, and gives the work whose cost should not depend on that. */
  prepare(server: Server, size: number): Promise<Subject>;
}

const DIMENSIONS: Dimension[] = [
  {
    work: 'Sign with any persistent key',
    small: 1000,
    unit: 'keys',
    async prepare(server, size) {
      const { crypto } = await server.connect();
      const [policy, digest] = [
        { type: KeyType.ecc('secp256r1'), algorithm: Alg.ecdsa('sha256'), usage: ['sign'] } as const,
        randomBytes(32),
      ];
      await repeat(size, async (id) => crypto.signHash(await crypto.generateKey({ ...policy, id }), digest));
      return calls(() => crypto.signHash(random(size) + 1, digest), IN_FLIGHT);
    },
  },
  {
    work: 'Small call on any connection',
    small: 100,
    unit: 'connections',
    async prepare(server, size) {
      const connections: (() => Promise<unknown>)[] = [];
      while (connections.length < size) connections.push(smallCall(await server.connect()));
      await Promise.all(connections.map((call) => call()));
      return calls(() => connections[random(size)](), IN_FLIGHT);
    },
  },
  {
    work: 'Write and read 4 KiB anywhere',
    small: 64,
    unit: 'MiB of disk',
    manifest: (size) => manifestWithData(size * MEBIBYTE),
    async prepare(server, size) {
      const volume = await (await server.connect()).blockStorage.openVolume('data');
      const [run, page] = [randomBytes(MEBIBYTE), randomBytes(4096)];
      await repeat(size, (number) => volume.write((number - 1) * MEBIBYTE, run));
      await volume.flush();
      const anywhere = (): number => random(volume.size / page.length) * page.length;
      return calls(
        () => volume.write(anywhere(), page).then(() => volume.read(anywhere(), page.length)),
        IN_FLIGHT,
      );
    },
  },
];

export default async function* growth(): AsyncIterable<Figure> {
  for (const dimension of DIMENSIONS) {
    const fewer = Math.ceil(dimension.small * effort.scale);
    const more = 10 * fewer;
    await using smallServer = await serve(dimension.manifest?.(fewer) ?? benchManifest());
    await using largeServer = await serve(dimension.manifest?.(more) ?? benchManifest());
    const { small, large } = await race({
      small: await dimension.prepare(smallServer, fewer),
      large: await dimension.prepare(largeServer, more),
    });
    yield figure(
      `${dimension.work}, with ${more} ${dimension.unit}`,
      'µs',
      asCost(large),
      `${fewer} ${dimension.unit}`,
      asCost(small),
      { atMost: 1.5 },
    );
  }
}
