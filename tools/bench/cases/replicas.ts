import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { seededRandom } from '../../../components/common/seeded-random.js';
import { Alg, KeyType, type Session } from '../../../deployments/api/index.js';
import { type Figure, figure } from '../figure.js';
import { calls, effort, race, repeat } from '../measure.js';
import { createCluster, hasPostgres } from '../peers/postgres.js';
import { benchManifest, type Folder, scratch, serve, type Tree } from '../rig.js';

const IN_FLIGHT = 64;
const VALUE = randomBytes(100);
const DIGEST = randomBytes(32);
const random = seededRandom(1);

function replicaManifest(secrets: Folder): Tree {
  const manifest = benchManifest();
  const store = { compatible: 'trustwire,postgres-store', url: { file: secrets.file('url') } };
  return {
    ...manifest,
    platform: { compatible: 'trustwire,host', 'state-dir': 'state', huk: { file: secrets.file('huk') } },
    devices: {},
    services: {
      its: { compatible: 'trustwire,internal-trusted-storage', store },
      ps: { compatible: 'trustwire,protected-storage', store },
      crypto: { compatible: 'trustwire,crypto', 'key-store': '&its' },
    },
  };
}

export default async function* replicas(skip: (reason: string) => void): AsyncIterable<Figure> {
  if (!hasPostgres) return skip('PostgreSQL is not installed (Debian: postgresql).');
  using folder = scratch();
  const cluster = createCluster(folder.file('.'));
  using _database = { [Symbol.dispose]: () => cluster.crash() };
  cluster.start();
  fs.writeFileSync(folder.file('url'), cluster.url, { mode: 0o600 });
  fs.writeFileSync(folder.file('huk'), randomBytes(32), { mode: 0o600 });
  await using first = await serve(replicaManifest(folder));
  await using second = await serve(replicaManifest(folder));
  const sessions = [await first.connect(), await second.connect()];

  const count = 1000 * effort.scale;
  const policy = { type: KeyType.ecc('secp256r1'), algorithm: Alg.ecdsa('sha256'), usage: ['sign'] } as const;
  await repeat(count, (id) => sessions[0].crypto.generateKey({ ...policy, id }));
  await repeat(count, (uid) => sessions[0].protectedStorage.set(uid, VALUE));
  const works: Record<string, (session: Session, id: number) => Promise<unknown>> = {
    'Durable sets': (session, uid) => session.protectedStorage.set(uid, VALUE),
    Gets: (session, uid) => session.protectedStorage.get(uid),
    'P-256 signatures with stored keys': (session, id) => session.crypto.signHash(id, DIGEST),
  };
  for (const [name, work] of Object.entries(works)) {
    const { one, two } = await race({
      one: calls(() => work(sessions[0], random(count) + 1), IN_FLIGHT),
      two: calls(() => work(sessions[random(2)], random(count) + 1), IN_FLIGHT),
    });
    yield figure(`${name} on PostgreSQL, two replicas`, 'calls/s', two, 'one replica', one);
  }
}
