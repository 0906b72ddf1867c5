import { describe, expect, test } from '@jest/globals';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { startDeployment } from '../api/index.js';
import { scratchManifest, serve, trustwire, useDeployment } from './harness.js';
import { eventually, probeManifest, probeOf } from './probe/setup.js';

const ENVIRONMENTS = ['in-process', 'worker', 'process'];
const start = (probes, log = () => {}) => startDeployment(scratchManifest(probeManifest(probes)), { log });
const failure = (words) => ({ code: 'SERVICE_FAILURE', status: -144, message: expect.stringMatching(words) });

function isAlive(pid) {
  try {
    return !execFileSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' })
      .trim()
      .startsWith('Z');
  } catch {
    return false;
  }
}

describe('services in a chain', () => {
  // Every ordered pair of environments stands side by side once.
  const order = [0, 0, 1, 1, 2, 2, 0, 2, 1, 0].map((index) => ENVIRONMENTS[index]);
  const node = (environment, index) => [
    `p${index}`,
    { environment, next: index < 9 ? `&p${index + 1}` : undefined },
  ];
  const held = useDeployment(probeManifest(Object.fromEntries(order.map(node))));

  test('run where the manifest says', async () => {
    const places = await Promise.all(
      [0, 2, 4].map((index) => probeOf(held.deployment.connect(), `p${index}`).identify({})),
    );
    expect(
      places.map(({ pid, thread }) => [
        pid === process.pid,
        thread !== places[0].thread && pid === process.pid,
      ]),
    ).toEqual([
      [true, false],
      [true, true],
      [false, false],
    ]);
  });

  test('call each other across any mix, each under its own UUID', async () => {
    const session = held.deployment.connect();
    const { uuid } = (await session.services()).find(({ name }) => name === 'p8');
    expect((await probeOf(session, 'p0').forward({})).client).toBe(uuid);
    await expect(probeOf(session, 'p0').forward({ text: 'refuse' })).rejects.toMatchObject({
      code: 'NOT_PERMITTED',
    });
  });
});

describe.each([
  ['in-process', { panic: 'panicked: told to', stall: 'hung' }],
  ['worker', { panic: 'panicked: told to', exit: 'code 3', crash: 'crashed', spin: 'hung' }],
  ['process', { panic: 'panicked: told to', exit: 'code 3', crash: 'crashed', spin: 'hung' }],
])('supervision of a service that runs %s', (environment, faults) => {
  const restart = { 'back-off-ms': 1 };
  const held = useDeployment(
    probeManifest({
      probe: { environment, restart },
      hasty: { environment, restart: { ...restart, 'hang-timeout-ms': 1000 } },
      bystander: {},
    }),
  );

  test.each(Object.entries(faults))(
    'after "%s", calls in flight fail, handles go stale and it serves again',
    async (fault, words) => {
      const session = held.deployment.connect();
      const name = words === 'hung' ? 'hasty' : 'probe';
      const [probe, bystander] = [probeOf(session, name), probeOf(session, 'bystander')];
      const [handle, kept] = [await probe.hold({}), await bystander.hold({})];
      const results = await Promise.allSettled([
        probe.misbehave({ text: 'stall' }),
        probe.misbehave({ text: fault }),
      ]);
      expect(results.map(({ reason }) => reason)).toMatchObject([
        failure(`${name} .*${words}`),
        failure(words),
      ]);
      await expect(probe.use(handle)).rejects.toMatchObject({ code: 'INVALID_HANDLE' });
      await bystander.use(kept);
      expect(JSON.stringify(held.logs)).not.toContain('the secret');
      await session.close();
    },
  );

  test('an error while starting is named, and frees the state', async () => {
    const file = scratchManifest(
      probeManifest({ caller: { next: '&probe' }, probe: { environment, 'at-start': 'refuse' } }),
    );
    for (let attempt = 0; attempt < 2; attempt++) {
      await expect(startDeployment(file)).rejects.toThrow('/services/probe: The probe refuses.');
    }
  });

  test('a reset restarts the services under an open connection', async () => {
    await using deployment = await start({ probe: { environment } });
    const probe = probeOf(deployment.connect());
    const seed = await deployment.platform.bootSeed();
    await probe.hold({});
    await probe.misbehave({ text: 'reset' });
    await eventually(async () => (await probe.identify({})).held === 0);
    expect(await deployment.platform.bootSeed()).not.toEqual(seed);
  });
});

test('a worker that exits while starting is an error that names it', async () => {
  await expect(start({ probe: { environment: 'worker', 'at-start': 'exit' } })).rejects.toMatchObject(
    failure('probe .*code 3'),
  );
});

test.each([
  [{ policy: 'never' }, 0],
  [{ 'max-restarts': 2, 'back-off-ms': 1 }, 2],
])('the restart policy %j leaves the service down in the end', async (restart, restarts) => {
  const logs = [];
  await using deployment = await start({ probe: { restart } }, (record) => logs.push(record));
  const probe = probeOf(deployment.connect());
  for (let run = 0; run <= restarts; run++)
    await expect(probe.misbehave({ text: 'panic' })).rejects.toMatchObject(failure('to.$'));
  await expect(probe.identify({})).rejects.toMatchObject(failure('leaves it down'));
  expect(logs.filter(({ event }) => event === 'service.restarted')).toHaveLength(restarts);
});

test('a service that waits for a hung one is not restarted with it', async () => {
  const restart = { 'hang-timeout-ms': 400 };
  await using deployment = await start({ outer: { next: '&inner', restart }, inner: { restart } });
  const outer = probeOf(deployment.connect(), 'outer');
  const handle = await outer.hold({});
  await expect(outer.forward({ text: 'stall' })).rejects.toMatchObject(failure('inner hung'));
  await outer.use(handle);
});

describe('trustwire serve', () => {
  test.each(['SIGTERM', 'SIGINT'])('stops every environment in order on %s, and exits 0', async (signal) => {
    const probes = ENVIRONMENTS.map((environment) => [
      environment,
      { environment, 'stop-file': `${environment}.txt` },
    ]);
    const file = scratchManifest(probeManifest(Object.fromEntries(probes)));
    expect((await (await serve(file)).stop(signal)).status).toBe(0);
    const left = fs.readdirSync(path.dirname(file)).filter((name) => /\.(txt|sock)$/.test(name));
    expect(left.sort()).toEqual(['in-process.txt', 'process.txt', 'worker.txt']);
  });

  test('refuses a second server; after SIGKILL no child lives, calls reject, and the next start works', async () => {
    const file = scratchManifest(
      probeManifest({ probe: { environment: 'process' }, busy: { environment: 'process' } }),
    );
    const server = await serve(file);
    expect(await trustwire(['serve', file])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('already in use'),
    });
    const session = await server.connect();
    const children = await Promise.all(['probe', 'busy'].map((name) => probeOf(session, name).identify({})));
    const spinning = probeOf(session, 'busy')
      .misbehave({ text: 'spin' })
      .catch((error) => error.code);
    await probeOf(session).echo({ delayMs: 50 });
    await server.stop('SIGKILL');
    expect(await spinning).toBe('RPC_TRANSPORT');
    await eventually(() => !children.some(({ pid }) => isAlive(pid)));
    expect((await (await serve(file)).stop()).status).toBe(0);
  });

  test('exits when the platform halts', async () => {
    const server = await serve(scratchManifest(probeManifest({ probe: { environment: 'worker' } })));
    await probeOf(await server.connect()).misbehave({ text: 'halt' });
    const { status, stderr } = await server.ended;
    const lastLine = stderr.trim().split('\n').at(-1);
    expect([status, JSON.parse(lastLine)]).toMatchObject([0, { event: 'platform.halt', reason: 'told to' }]);
  });

  test('listens in a folder whose path is too long for a socket address', async () => {
    const manifest = probeManifest();
    manifest.listeners.a.path = `${'long/'.repeat(30)}a.sock`;
    const server = await serve(scratchManifest(manifest));
    await using session = await server.connect(`${'long/'.repeat(30)}a`);
    expect(await session.services()).toHaveLength(1);
    await server.stop();
  });

  test('never replaces a file that is not a socket', async () => {
    const file = scratchManifest(probeManifest(), { 'a.sock': 'mine' });
    expect(await trustwire(['serve', file])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('not a socket'),
    });
    expect(fs.readFileSync(path.join(path.dirname(file), 'a.sock'), 'utf8')).toBe('mine');
  });
});
