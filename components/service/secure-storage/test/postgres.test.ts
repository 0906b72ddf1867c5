import { afterAll, beforeAll, describe, expect } from '@jest/globals';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { Alg, KeyType, startDeployment } from '../../../../deployments/api/index.js';
import {
  CLIENT_A,
  emptyManifest,
  referenceManifest,
  scratchManifest,
  serve,
  trustwire,
} from '../../../../deployments/test/harness.js';
import { testIf } from '../../../testing/test/outside-programs.js';
import { runTest } from '../../../testing/run-test.js';
import { scratchFolder } from '../../../testing/test/scratch.js';
import { suites } from '../suite/index.js';
import { contentsOf, FIXTURE_CONTENTS, FIXTURE_HUK, fixtureManifest } from './fixture-manifest.js';
import { createCluster, hasPostgres } from '../../../../tools/bench/peers/postgres.js';
import { range, WriteLoad } from './write-load.js';

const test = testIf(hasPostgres, 'postgresql');
const HUK = randomBytes(32);
const KEY = { type: KeyType.ecc('secp256r1'), algorithm: Alg.ecdsa('sha256'), usage: ['sign', 'verify'] };
const statusOf = (call) =>
  call.then(
    () => 'SUCCESS',
    (error) => error.code,
  );
const text = async (reading) => Buffer.from(await reading).toString();
let cluster;

function replicaManifest({ huk = HUK, store: properties, ps } = {}) {
  const store = { compatible: 'trustwire,postgres-store', url: { file: 'url' }, ...properties };
  const manifest = {
    ...emptyManifest(),
    platform: { compatible: 'trustwire,host', 'state-dir': 'state', huk: { file: 'huk.key' } },
    services: {
      its: { compatible: 'trustwire,internal-trusted-storage', store },
      ps: { compatible: 'trustwire,protected-storage', store, ...ps },
      crypto: { compatible: 'trustwire,crypto', 'key-store': '&its' },
    },
  };
  return scratchManifest(manifest, { 'huk.key': huk, url: `\ufeff${cluster.url}\r\n` });
}

const start = (options) => startDeployment(replicaManifest(options), { log: () => {} });

describe('replicas on PostgreSQL', () => {
  let deployments = [];
  let sessions;

  beforeAll(async () => {
    if (!hasPostgres) return;
    cluster = createCluster(scratchFolder());
    cluster.start();
    // Jest cannot link one module from two import() calls at once, so a first replica loads them all.
    await (await start()).stop();
    cluster.sql('DROP TABLE trustwire_schema, trustwire_records');
    deployments = await Promise.all(
      range(0, 3).map(() => start({ ps: { quotas: { client: '&b', bytes: 100 } } })),
    );
    sessions = deployments.map((deployment) => deployment.connect('a'));
  });

  afterAll(async () => {
    await Promise.all(deployments.map((deployment) => deployment.stop())).finally(() => cluster?.crash());
  });

  test('pass the behaviour suites', async () => {
    const as = (client) => async () => deployments[0].connect(client).transport;
    const target = { connect: as('a'), connectOther: as('b'), scratch: true };
    for (const body of suites.flatMap(({ tests }) => Object.values(tests))) {
      expect(await runTest(body, 'protected-storage', target)).toBeUndefined();
    }
  });

  test("see each other's writes and quota use at once, while the database sees nothing", async () => {
    const [first, second, third] = sessions.map((session) => session.protectedStorage);
    await first.set(1, 'top secret');
    expect(await text(second.get(1))).toBe('top secret');
    await first.set(2, 'public notice', { noConfidentiality: true });
    const rowsWith = (words) =>
      cluster.sql(`SELECT count(*) FROM trustwire_records WHERE position('${words}' in value) > 0`);
    expect([rowsWith('top secret'), rowsWith('public notice')]).toEqual(['0', '1']);
    await third.remove(1);
    expect(await statusOf(first.get(1))).toBe('DOES_NOT_EXIST');

    const limited = deployments.map((deployment) => deployment.connect('b').protectedStorage);
    await limited[0].set(1, Buffer.alloc(40));
    await limited[1].set(2, Buffer.alloc(40));
    expect(await statusOf(limited[0].set(3, Buffer.alloc(40)))).toBe('INSUFFICIENT_STORAGE');
  });

  test('have exactly one winner of each race, and lose no partial write', async () => {
    const storages = sessions.map((session) => session.protectedStorage);
    await storages[0].set(100, 'replaceable');
    await Promise.all(
      range(100, 20).map(async (uid) => {
        const statuses = await Promise.all(
          storages.map((storage, index) => statusOf(storage.set(uid, `${index}`, { writeOnce: true }))),
        );
        expect(statuses.toSorted()).toEqual(['NOT_PERMITTED', 'NOT_PERMITTED', 'SUCCESS']);
        expect(await text(storages[0].get(uid))).toBe(`${statuses.indexOf('SUCCESS')}`);
      }),
    );
    await storages[0].set(200, '.'.repeat(12));
    await Promise.all(
      range(0, 12).map((offset) => storages[offset % 3].setExtended(200, offset, `${offset % 3}`)),
    );
    expect(await text(storages[1].get(200))).toBe('012012012012');
  });

  test('share persistent keys: one wins an id, and a destroyed key stops working everywhere', async () => {
    const statuses = await Promise.all(
      sessions.map(({ crypto }) => statusOf(crypto.generateKey({ ...KEY, id: 7 }))),
    );
    expect(statuses.toSorted()).toEqual(['ALREADY_EXISTS', 'ALREADY_EXISTS', 'SUCCESS']);

    const message = Buffer.from('message');
    const signature = await sessions[0].crypto.signMessage(7, message);
    for (const { crypto } of sessions) await crypto.verifyMessage(7, message, signature);
    await sessions[1].crypto.destroyKey(7);
    const signing = sessions.map(({ crypto }) => statusOf(crypto.signMessage(7, message)));
    expect(await Promise.all(signing)).toEqual(Array(3).fill('INVALID_HANDLE'));
  });

  test('notice a row that was changed or moved', async () => {
    const storage = sessions[0].internalTrustedStorage;
    await Promise.all([1, 2, 3].map((uid) => storage.set(uid, `object ${uid}`)));
    const row = (uid) =>
      `service = 'dc1eef48-b17a-4ccf-ac8b-dfcff7711b14' AND key = '\\x${CLIENT_A.replaceAll('-', '')}000000000000000${uid}'`;
    cluster.sql(
      `UPDATE trustwire_records SET value = set_byte(value, 9, get_byte(value, 9) # 1) WHERE ${row(1)}`,
    );
    cluster.sql(
      `UPDATE trustwire_records SET (stamp, value) = (SELECT stamp, value FROM trustwire_records WHERE ${row(3)}) WHERE ${row(2)}`,
    );
    expect(await Promise.all([1, 2, 3].map((uid) => statusOf(storage.get(uid))))).toEqual([
      'INVALID_SIGNATURE',
      'INVALID_SIGNATURE',
      'SUCCESS',
    ]);
  });

  test('refuse another HUK, replay protection and a later schema', async () => {
    await expect(start({ huk: randomBytes(32) })).rejects.toThrow('another hardware unique key');
    await expect(start({ ps: { 'replay-protection': true } })).rejects.toThrow(
      'cannot have replay protection',
    );
    cluster.sql('UPDATE trustwire_schema SET version = 2');
    const refusal = await statusOf(start());
    cluster.sql('UPDATE trustwire_schema SET version = 1');
    expect(refusal).toBe('NOT_SUPPORTED');
  });

  test('open version 1 of the schema', async () => {
    cluster.sql('CREATE SCHEMA v1');
    cluster.sql(
      `SET search_path = v1; ${fs.readFileSync(new URL('fixtures/postgres-v1.sql', import.meta.url), 'utf8')}`,
    );
    const manifest = fixtureManifest({ compatible: 'trustwire,postgres-store', url: { file: 'url' } });
    const url = `${cluster.url}&options=-csearch_path%3Dv1`;
    deployments.push(await startDeployment(scratchManifest(manifest, { 'huk.key': FIXTURE_HUK, url })));
    const storage = deployments.at(-1).connect().protectedStorage;
    expect(await contentsOf(storage)).toEqual(FIXTURE_CONTENTS);
    await storage.remove(2);
  });

  test('give up on a database that does not answer, for queued calls too, and then carry on', async () => {
    deployments.push(await start({ store: { 'timeout-ms': 1500, connections: 1 } }));
    const storage = deployments.at(-1).connect('a').protectedStorage;
    const holder = new pg.Client(cluster.url);
    await holder.connect();
    await holder.query('BEGIN; LOCK trustwire_records');
    // Were each to wait in turn, these would outlast the test.
    const statuses = await Promise.all(range(0, 50).map(() => statusOf(storage.set(300, 'x'))));
    await holder.end();
    expect(new Set(statuses)).toEqual(new Set(['STORAGE_FAILURE']));
    while ((await statusOf(storage.set(300, 'back'))) !== 'SUCCESS') await sleep(20);
  });

  test('take over the objects and keys of a flash store with store migrate', async () => {
    const from = scratchManifest(referenceManifest());
    const source = await startDeployment(from);
    const { crypto, protectedStorage } = source.connect('a');
    const signature = await crypto.signMessage(await crypto.generateKey({ ...KEY, id: 9 }), Buffer.of(1));
    await protectedStorage.set(1, 'fixed', { writeOnce: true });
    await protectedStorage.create(2, 10);
    await protectedStorage.setExtended(2, 0, 'part');
    await source.stop();

    const to = replicaManifest({ store: { namespace: 'migrated' } });
    const { stdout } = await trustwire(['store', 'migrate', '--from', from, '--to', to, '--json']);
    expect(JSON.parse(stdout)[1]).toEqual({ service: 'ps', copied: 2, present: 0, skipped: [] });

    deployments.push(await start({ store: { namespace: 'migrated' } }));
    const moved = deployments.at(-1).connect('a');
    await moved.crypto.verifyMessage(9, Buffer.of(1), signature);
    expect(await statusOf(moved.protectedStorage.remove(1))).toBe('NOT_PERMITTED');
    expect(await moved.protectedStorage.info(2)).toMatchObject({ capacity: 10, size: 4 });
    expect(await text(moved.protectedStorage.get(2))).toBe('part');
  });

  test('lose no acknowledged write when one is killed and the database crashes under load', async () => {
    const servers = await Promise.all(
      range(0, 3).map(() => serve(replicaManifest({ store: { namespace: 'load' } }))),
    );
    const storages = await Promise.all(
      servers.map(async (server) => (await server.connect()).protectedStorage),
    );
    const load = new WriteLoad();
    storages.forEach((storage, index) => load.start(storage, range(1 + 8 * index, 8)));
    await load.more(200);
    await servers[0].stop('SIGKILL');
    await load.more(200);
    expect(load.failures).toEqual([]);

    cluster.crash();
    const outage = await storages[1].get(9, { timeout: 10_000 }).catch((error) => error);
    expect([outage.code, outage.message.includes('hunter2')]).toEqual(['STORAGE_FAILURE', false]);
    await load.stop();
    cluster.start();
    await load.verify(storages[1]);
    load.start(storages[2], range(1, 24));
    await load.more(100);
    await load.stop();
    await load.verify(storages[1]);
    expect(new Set(load.failures)).toEqual(new Set(['STORAGE_FAILURE']));
    await Promise.all(servers.slice(1).map((server) => server.stop()));
  });
});
