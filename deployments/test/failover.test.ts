import { expect, test } from '@jest/globals';
import { connect, startDeployment } from '../api/index.js';
import { tlsOf, withTls } from './certificates.js';
import { scratchManifest, serve } from './harness.js';
import { probeManifest, probeOf } from './probe/setup.js';

const start = (file = scratchManifest(withTls(probeManifest()))) => startDeployment(file, { log() {} });
const outcomes = async (calls) =>
  (await Promise.allSettled(calls)).map(({ reason }) => reason?.code ?? 'done');

async function startApart() {
  const server = await serve(scratchManifest(withTls(probeManifest())));
  return { ...server, address: /tls:\S+/.exec(server.output().stdout)[0] };
}

test('when a server is killed, only safe and unsent calls go to the next, in order', async () => {
  const first = await startApart();
  await using second = await start();
  await using session = await connect([first.address, second.addresses.tls], { tls: tlsOf('a') });
  const probe = probeOf(session);
  const handle = await probe.hold({});
  expect((await probe.identify({})).pid).toBe(first.pid);

  process.kill(first.pid, 'SIGSTOP');
  const unsafe = probe.hold({});
  // These fill the connection, so that the calls behind them stay unsent.
  const data = Buffer.alloc(12 * 1024 * 1024);
  const safe = [1n, 2n, 3n].map((number) => probe.echo({ number, data }));
  const unsent = [1, 2, 3].map(() => probe.hold({}));
  const ended = outcomes([unsafe]);
  await first.stop('SIGKILL');

  expect(await ended).toEqual(['OUTCOME_UNKNOWN']);
  expect((await Promise.all(safe)).map(({ number }) => number)).toEqual([1n, 2n, 3n]);
  const handles = (await Promise.all(unsent)).map(({ count }) => count);
  expect(handles.map((count) => count - handles[0])).toEqual([0, 1, 2]);
  expect(await probe.identify({})).toMatchObject({ pid: process.pid, held: 3 });
  await expect(probe.use(handle)).rejects.toMatchObject({ code: 'INVALID_HANDLE' });
}, 30_000);

test('a server that freezes is left, but a slow call is waited for', async () => {
  const first = await startApart();
  await using second = await start();
  await using session = await connect([first.address, second.addresses.tls], {
    tls: tlsOf('a'),
    connectTimeout: 700,
  });
  const probe = probeOf(session);
  await probe.echo({ delayMs: 1700 });
  expect((await probe.identify({})).pid).toBe(first.pid);
  process.kill(first.pid, 'SIGSTOP');
  expect(await outcomes([probe.echo({}), probe.identify({})])).toEqual(['done', 'OUTCOME_UNKNOWN']);
  await first.stop('SIGKILL');
}, 30_000);

test.each(['a', 'tls'])(
  'an orderly stop leaves no outcome unknown and runs nothing twice, on %s',
  async (listener) => {
    const first = await start();
    await using second = await start();
    const addresses = [first, second].map((deployment) => deployment.addresses[listener]);
    await using session = await connect(addresses, { tls: tlsOf('a') });
    const probe = probeOf(session);
    const inProgress = probe.echo({ delayMs: 100 });
    await probe.identify({});
    const stopped = first.stop();
    const calls = Array.from({ length: 50 }, () => probe.fill({ count: 1 }));
    expect(new Set(await outcomes([inProgress, stopped, ...calls]))).toEqual(new Set(['done']));
    expect((await probe.identify({})).filled).toBe(50);
  },
);

test('a list of one waits for its server, gives up in the stated time, and tries afresh later', async () => {
  const file = scratchManifest(probeManifest());
  const first = await start(file);
  await using patient = await connect([first.addresses.a]);
  await using hasty = await connect([first.addresses.a], { reconnectTimeout: 60 });
  await using plain = await connect(first.addresses.a);
  await Promise.all([patient, hasty, plain].map((session) => probeOf(session).identify({})));
  await first.stop();

  const waiting = probeOf(patient).hold({});
  const dropped = probeOf(patient).hold({}, { timeout: 1 });
  await expect(dropped).rejects.toMatchObject({ code: 'TIMEOUT' });
  await expect(probeOf(hasty).hold({})).rejects.toMatchObject({
    code: 'RPC_TRANSPORT',
    message: expect.stringMatching(/in 60 ms.*a\.sock/),
  });
  await using _again = await start(file);
  await waiting;
  expect((await probeOf(hasty).identify({})).held).toBe(1);
  await expect(probeOf(plain).identify({})).rejects.toMatchObject({ code: 'RPC_TRANSPORT' });
});

test('closing ends the wait for a server', async () => {
  const deployment = await start();
  const session = await connect([deployment.addresses.a], { reconnectTimeout: Infinity });
  await probeOf(session).identify({});
  await deployment.stop();
  const ended = outcomes([probeOf(session).identify({}), session.services()]);
  await session.close();
  expect(await ended).toEqual(['RPC_TRANSPORT', 'RPC_TRANSPORT']);
});

test('what waiting cannot mend is refused at once', async () => {
  await using deployment = await start();
  const options = { tls: tlsOf('expired'), reconnectTimeout: Infinity };
  await expect(connect([deployment.addresses.tls], options)).rejects.toThrow('has expired');
  await expect(connect([deployment.addresses.a, 'tcp://'], options)).rejects.toThrow('not an address');
  await expect(connect([], options)).rejects.toThrow('empty');
});
