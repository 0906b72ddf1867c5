import { beforeAll, describe, expect, test } from '@jest/globals';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { startDeployment } from '../../../../deployments/api/index.js';
import { scratchManifest, serve, trustwire, useDeployment } from '../../../../deployments/test/harness.js';
import { deploymentOf, ffm, runIn, scripted, service } from './manifests.js';

const PACKAGE = fileURLToPath(new URL('../../../../', import.meta.url));
const CRYPTO = { crypto: { compatible: 'trustwire,crypto' } };
const restart = { 'back-off-ms': 0 };

// Its status is the number of open connections. Types 1 to 3 panic, ring the caller and tell who called.
const KEEPER = [
  ffm('KEEPER', [service('KEEP', 0x10, { connection_based: true, version: 2 }), service('OTHER', 0x11)], {
    type: 'PSA-ROT',
  }),
  `let open = 0;
  const serve = (message, psa) => {
    if (message.kind !== 'request') return void (open += message.kind === 'connect' ? 1 : -1);
    if (message.type === 1) message.write(0, 'too much');
    if (message.type === 2) psa.notify(message.clientId);
    return message.type === 3 ? message.clientId : open;
  };
  export default { services: { KEEP: serve, OTHER: serve } };`,
  { restart },
];

describe.each([1, 2, 3])('at isolation level %i', (level) => {
  const held = useDeployment(
    ...deploymentOf(
      {
        alpha: scripted(
          'ALPHA',
          1,
          { dependencies: ['KEEP'], irqs: [{ source: 4, name: 'TICK' }] },
          { uses: '&crypto', restart },
        ),
        beta: scripted('BETA', 2, {}, { restart }),
        keeper: KEEPER,
      },
      { 'isolation-level': level, platform: { compatible: 'trustwire,sim' }, services: CRYPTO },
    ),
  );
  let session;
  beforeAll(() => void (session = held.deployment.connect()));
  const alpha = (script) => runIn(session, 'ALPHA', script);
  const beta = (script) => runIn(session, 'BETA', script);
  const connectionsBecome = async (count) => {
    while ((await session.partitions.call('OTHER')).status !== count) await sleep(10);
  };

  test('partitions share a process and its memory only as the level says', async () => {
    await alpha('void (globalThis.left = true)');
    expect(await beta('globalThis.left')).toBe(level < 3 || null);
    expect(globalThis.left).toBeUndefined();
    expect((await alpha('process.pid')) === process.pid).toBe(level === 1);
  });

  test('a partition reaches only what it declares or uses', async () => {
    expect(await alpha(`Promise.all(['KEEP', 'OTHER'].map((name) => psa.partitions.version(name)))`)).toEqual(
      [2, 0],
    );
    expect(await alpha('(await psa.crypto.random(5)).length')).toBe(5);
    expect(await beta('psa.crypto.random(5)')).toBe('NOT_PERMITTED');
    const { runtime } = held.deployment;
    const uuidOf = (node) => runtime.manifest.services.find(({ name }) => name === node).addresses[0].uuid;
    for (const target of ['crypto', 'keeper']) {
      const opening = runtime.transportFor({ client: uuidOf('beta') }).open(uuidOf(target));
      await expect(opening).rejects.toMatchObject({ code: 'RPC_ACCESS_DENIED' });
    }
  });

  test('a service sees the id of a calling partition, and can ring its doorbell', async () => {
    const script = `{
      const link = await psa.partitions.connect('KEEP', 2);
      await link.call({ type: 2 });
      const rung = await psa.wait(psa.signals.DOORBELL);
      psa.clear();
      const { status } = await link.call({ type: 3 });
      await link.close();
      return [rung, psa.poll(), status === psa.id];
    }`;
    expect(await alpha(script)).toEqual([8, 0, true]);
  });

  test('an interrupt raised on the platform reaches its partition', async () => {
    await alpha('psa.enableIrq(psa.signals.TICK_SIGNAL)');
    await held.deployment.platform.interrupts.raise(4);
    expect(await alpha('[await psa.wait(), psa.eoi(psa.signals.TICK_SIGNAL), psa.poll()]')).toEqual([
      2 ** 31,
      null,
      0,
    ]);
  });

  test('callbacks run on the virtual clock until cancelled', async () => {
    await beta(`{
      const note = (name) => () => void state.seen.push(name + psa.scheduler.now());
      state.periodic = psa.scheduler.post(note('p'), { period: 100 });
      psa.scheduler.post(note('t'), { delay: 170, tolerance: 50 });
      psa.scheduler.post(note('never'), { delay: 50 }).cancel();
    }`);
    await held.deployment.platform.scheduler.advance(250);
    expect(await beta('state.periodic.cancel()')).toBe(true);
    await held.deployment.platform.scheduler.advance(3_600_000);
    expect(await beta('state.seen')).toEqual(['p100', 't200', 'p200']);
  });

  test('connections end with their client, be it a session or a panicked partition', async () => {
    const other = held.deployment.connect('b');
    await other.partitions.connect('KEEP', 2);
    await alpha(`void (await psa.partitions.connect('KEEP', 2))`);
    await connectionsBecome(2);
    await other.close();
    await connectionsBecome(1);
    await beta('void (state.survived = true)');
    await expect(alpha(`psa.partitions.connect('KEEP', 1)`)).rejects.toMatchObject({
      code: 'SERVICE_FAILURE',
      message: expect.stringMatching(/ALPHA: .*programmer error.*STRICT/),
    });
    expect(await session.crypto.random(1)).toHaveLength(1);
    await connectionsBecome(0);
    expect(await beta('state.survived')).toBe(level === 3 || null);
    expect(held.logs).toContainEqual(
      expect.objectContaining({ event: 'call.refused', message: expect.stringMatching(/STRICT/) }),
    );
  });

  if (level === 3) {
    test('the deployment takes no halt, clock step or interrupt from a sandbox', async () => {
      const events = [
        { type: 'halt', reason: '' },
        { type: 'clock', elapsed: 5 },
        { type: 'interrupt', line: '4' },
      ];
      const { scheduler } = held.deployment.platform;
      const before = scheduler.now();
      await alpha('psa.enableIrq(psa.signals.TICK_SIGNAL)');
      await beta(
        `${JSON.stringify(events)}.forEach((event) => process.send({ type: 'event', id: -1, event }))`,
      );
      // This follows the events on their link, so they have been dealt with when it fails the partition.
      await expect(beta(`new Promise(() => process.send({ type: 'failed', what: 7 }))`)).rejects.toThrow(
        /beta 7/,
      );
      expect([scheduler.now(), await alpha('psa.poll()')]).toEqual([before, 0]);
    });
  }

  if (level === 2) {
    test('after a restart old handles are refused, and their holders do not panic', async () => {
      const link = await session.partitions.connect('KEEP', 2);
      await alpha(`void (state.link = await psa.partitions.connect('KEEP', 2))`);
      await expect(link.call({ type: 1 })).rejects.toThrow(/psa-rot panicked: KEEPER: it wrote past/);
      await expect(link.call()).rejects.toMatchObject({ code: 'INVALID_HANDLE' });
      await link.close();
      expect(await alpha('state.link.call()')).toBe('INVALID_HANDLE');
      expect(await alpha(`(await (await psa.partitions.connect('KEEP', 2)).call()).status`)).toBe(1);
    });
  }
});

describe('the sandbox', () => {
  test.each([2, 3])(
    'stops files, processes and secrets at level %i, even beside node_modules',
    async (level) => {
      const [description, code] = scripted('ALPHA', 1);
      const withPackage = `import base from 'helper'; globalThis.base = base; ${code}`;
      const [manifest, files] = deploymentOf(
        { alpha: [description, withPackage] },
        { 'isolation-level': level },
      );
      const helper = `module.exports = require('path').basename('/a/b');`;
      const file = scratchManifest(manifest, { ...files, 'node_modules/helper/index.js': helper });
      const folder = path.dirname(file);
      fs.symlinkSync(PACKAGE, path.join(folder, 'node_modules/trustwire'));
      const server = await serve(file, { env: { ROOT_KEY: 'secret' } });
      await using session = await server.connect();
      const run = (script) => runIn(session, 'ALPHA', script);

      const secrets = ['state/platform/huk', 'root.key', 'manifest.json'].map((name) =>
        path.join(folder, name),
      );
      const shipped = path.join(PACKAGE, 'dist/deployments/partitions/notary.json');
      for (const script of [
        ...[...secrets, shipped]
          .filter(fs.existsSync)
          .map((name) => `fs.readFileSync(${JSON.stringify(name)})`),
        `fs.readdirSync(${JSON.stringify(folder)})`,
        `fs.writeFileSync(${JSON.stringify(path.join(folder, 'new'))}, '')`,
        `require('child_process').execFileSync(process.execPath, ['-v'])`,
        `new (require('worker_threads').Worker)('', { eval: true })`,
      ]) {
        expect([script, await run(script)]).toEqual([script, 'ERR_ACCESS_DENIED']);
      }
      expect([...secrets, shipped].every(fs.existsSync)).toBe(true);
      expect(await run(`process.dlopen({}, 'absent.node')`)).toBe('ERR_DLOPEN_DISABLED');
      expect(await run('[process.env.ROOT_KEY, globalThis.base]')).toEqual([null, 'b']);
      expect(await server.stop()).toMatchObject({ status: 0 });
    },
  );

  test.each([
    [1, 0],
    [3, 1],
  ])(
    'at level %i, a command that starts the deployment itself sees status %i for a file read',
    async (level, denied) => {
      const code = `import fs from 'node:fs';
      export default { services: { PEEK() { try { fs.readFileSync('root.key'); } catch (error) { return +(error.code === 'ERR_ACCESS_DENIED'); } } } };`;
      const file = scratchManifest(
        ...deploymentOf({ one: [ffm('ONE', [service('PEEK', 1)]), code] }, { 'isolation-level': level }),
      );
      const { stdout } = await trustwire(['call', 'one', 'call', '{"sid": 1}', '--manifest', file], {
        cwd: path.dirname(file),
      });
      expect(JSON.parse(stdout).status).toBe(denied);
    },
  );

  test('a secret that it could read is refused at the start', async () => {
    const platform = { compatible: 'trustwire,host', huk: { file: 'huk' } };
    const store = { compatible: 'trustwire,ram-block-store', 'num-blocks': 8, 'block-size': 512 };
    const rootKey = { file: path.join(PACKAGE, 'dist/components/root.key') };
    const devices = {
      cipher: { compatible: 'trustwire,encrypted-block-store', backend: store, 'root-key': rootKey },
    };
    const [manifest, files] = deploymentOf(
      { alpha: scripted('ALPHA', 1) },
      { 'isolation-level': 3, platform, devices },
    );
    const starting = startDeployment(scratchManifest(manifest, { ...files, huk: Buffer.alloc(32, 1) }));
    await expect(starting).rejects.toThrow(/root.key lies in .* which sandboxed processes may read/);
  });
});

test('a partition may call another as it starts, and one that spins is restarted', async () => {
  const code = `let status;
    export default {
      init: async (psa) => void ({ status } = await psa.partitions.call('OTHER', { type: 3 })),
      services: { EARLY({ type }, psa) { while (type === 1); return +(status === psa.id); } },
    };`;
  const node = { restart: { ...restart, 'hang-timeout-ms': 2000 } };
  const early = [ffm('EARLY', [service('EARLY', 1)], { dependencies: ['OTHER'] }), code, node];
  await using deployment = await startDeployment(
    scratchManifest(...deploymentOf({ early, keeper: KEEPER })),
    { log() {} },
  );
  const { partitions } = deployment.connect();
  await expect(partitions.call('EARLY', { type: 1 })).rejects.toThrow(/hung/);
  expect((await partitions.call('EARLY')).status).toBe(1);
  await expect(partitions.call('EARLIE')).rejects.toThrow(/no RoT Service "EARLIE".*EARLY/);
});
