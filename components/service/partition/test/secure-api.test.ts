// The rules of the FF-M Secure Partition API, on a partition that runs in this thread.
import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { TrustwireError } from '../../../common/error.js';
import { silentLogger } from '../../../common/logger.js';
import { parsePartition } from '../../../ff-m/manifest/partition-manifest.js';
import { VirtualClock } from '../../../platform/clock.js';
import { SoftwareCore } from '../../../platform/software-core.js';
import { ChannelCaller } from '../../../rpc/caller.js';
import { LocalService } from '../../../rpc/local-service.js';
import { CLIENT_A } from '../../../../deployments/test/harness.js';
import { securePartitionProtocol } from '../../../../protocols/service/partition/generated/index.js';
import { Partitions } from '../client/partitions.js';
import { PartitionSession } from '../provider/partition-session.js';
import { RunningPartition } from '../provider/running-partition.js';
import { ffm, service } from './manifests.js';

const SERVICES = [service('LINK', 1, { connection_based: true }), service('ONCE', 2)];
const IRQS = [
  { source: 5, name: 'SLOW' },
  { source: 'FAST_IRQ', name: 'FAST', handling: 'FLIH' },
];
const text = (bytes) => Buffer.from(bytes).toString();

async function start(definition, attributes = {}, encoding = 0) {
  const partition = parsePartition(ffm('P', SERVICES, attributes), 'p.json');
  const self = { name: 'P', id: 7, uuid: '', dependencies: [] };
  const plan = { partition, self, peers: [self], uses: [] };
  const platform = new SoftwareCore(new VirtualClock(), silentLogger);
  const panics = [];
  const context = { platform, log: silentLogger, onStop() {}, panic: (reason) => panics.push(reason) };
  const running = new RunningPartition(plan, definition, context);
  await running.start();
  const provide = (session) => new PartitionSession(plan, running, session, silentLogger);
  const channel = new LocalService(securePartitionProtocol, provide, silentLogger).open(CLIENT_A);
  const caller = new ChannelCaller(channel, securePartitionProtocol, { encoding });
  const partitions = new Partitions({ list: () => SERVICES, callerOf: () => caller });
  return { partitions, platform, panics, channel, raw: securePartitionProtocol.createClient(caller) };
}

/** An IPC partition whose API the test itself drives. */
async function startIpc(attributes = {}) {
  let psa;
  let wantsSignal = false;
  const main = (api) => ((psa = api).poll(), new Promise(() => {}));
  const interrupts = { FAST: () => (wantsSignal = !wantsSignal) };
  const started = await start(
    { main, interrupts },
    { model: 'IPC', entry_point: 'main', irqs: IRQS, ...attributes },
  );
  const next = async (name) => psa.get(await psa.wait(psa.signals[`${name}_SIGNAL`]));
  const request = () => (
    started.partitions.call('ONCE', { inputs: ['abc'], outputSizes: [2] }),
    next('ONCE')
  );
  const connecting = () => (started.partitions.connect('LINK'), next('LINK'));
  return { ...started, psa, next, request, connecting };
}

const sfn = (handler, encoding) => start({ services: { LINK: handler, ONCE: handler } }, {}, encoding);

describe('vectors and statuses', () => {
  test.each([0, 1, 2])('any vectors arrive whole and apart in encoding %i', async (encoding) => {
    const echo = (message) => [0, 1].forEach((index) => message.write(1 - index, message.read(index)));
    const { partitions } = await sfn(echo, encoding);
    const property = fc.asyncProperty(fc.uint8Array(), fc.uint8Array(), async (a, b) => {
      const { outputs } = await partitions.call(2, { inputs: [a, b], outputSizes: [b.length + 1, a.length] });
      expect(outputs.map((bytes) => [...bytes])).toEqual([[...b], [...a]]);
    });
    await fc.assert(property, { seed: 6, numRuns: 40 });
  });

  test('reads and skips move through a vector, and writes append copies', async () => {
    const { partitions, psa, next } = await startIpc();
    const reply = partitions.call('ONCE', { type: 32767, inputs: ['abcdef', ''], outputSizes: [0, 9] });
    const message = await next('ONCE');
    expect(message).toMatchObject({
      kind: 'request',
      type: 32767,
      client: CLIENT_A,
      inputSizes: [6, 0, 0, 0],
      outputSizes: [0, 9, 0, 0],
    });
    expect(message.clientId).toBeLessThan(0);
    const steps = [
      text(message.read(0, 2)),
      message.skip(0, 1),
      text(message.read(0, 99)),
      message.skip(0, 1),
    ];
    expect([...steps, text(message.read(3)), psa.poll()]).toEqual(['ab', 1, 'def', 0, '', 0]);
    const reused = Buffer.from('xy');
    message.write(1, reused);
    message.write(1, reused.fill('z'));
    message.reply(2 ** 31 - 1);
    expect([(await reply).status, (await reply).outputs.map(text)]).toEqual([2 ** 31 - 1, ['', 'xyzz']]);
  });

  test('a negative status rejects, with what was written', async () => {
    const { partitions } = await sfn((message) => {
      if (message.type === 2) throw new TrustwireError('BAD_STATE', 'Not yet.');
      message.write(0, 'why');
      return message.type === 0 ? 'INVALID_ARGUMENT' : -7;
    });
    const failure = (type) => partitions.call('ONCE', { type, outputSizes: [3] }).catch((error) => error);
    expect(await failure(0)).toMatchObject({ code: 'INVALID_ARGUMENT', status: -135 });
    expect([(await failure(1)).status, text((await failure(1)).outputs[0])]).toEqual([-7, 'why']);
    expect(await failure(2)).toMatchObject({ status: -137, message: 'Not yet.' });
  });

  test("a non-secure client's programmer errors never reach the service", async () => {
    const seen = [];
    const { partitions, raw, panics } = await sfn((message) => void seen.push(message));
    const sizes = { inputSizes: [0, 0, 0, 0], outputSizes: [0, 0, 0, 0] };
    for (const call of [
      () => partitions.call('ONCE', { inputs: ['a', 'b', 'c'], outputSizes: [1, 1] }),
      () => partitions.call('ONCE', { type: 32768 }),
      () => partitions.call('ONCE', { inputs: [7] }),
      () => partitions.call('ONCE', { inputs: 'abc' }),
      () => partitions.call('ONCE', { outputSizes: [-1] }),
      () => partitions.call('LINK'),
      () => partitions.connect('ONCE'),
      () => raw.call({ sid: 2, type: -1 }),
      () => raw.call({ sid: 2, ...sizes, inputSizes: [5, 0, 0, 0], inputs: Buffer.from('abc') }),
      () => raw.call({ sid: 2, ...sizes, outputSizes: [2 ** 32 - 1, 0, 0, 0] }),
      () =>
        raw.call({ sid: 2, inputSizes: [1, 0, 0, 0], outputSizes: [1, 1, 1, 1], inputs: Buffer.from('a') }),
    ]) {
      await expect(call()).rejects.toMatchObject({ code: 'PROGRAMMER_ERROR' });
    }
    expect([seen, panics]).toEqual([[], []]);
  });
});

describe('connections', () => {
  test('keep their rhandle, and are disconnected once however they end', async () => {
    const ended = [];
    let count = 0;
    const { partitions, channel } = await sfn((message) => {
      if (message.kind === 'connect') message.setRhandle(++count);
      if (message.kind === 'disconnect') ended.push([message.type, message.rhandle]);
      if (message.kind === 'request') return message.type === 1 ? 'PROGRAMMER_ERROR' : message.rhandle;
    });
    const [closed, dropped, left] = await Promise.all([1, 2, 3].map(() => partitions.connect('LINK')));
    expect((await left.call()).status).toBe(3);
    await closed.close();
    await expect(closed.call()).rejects.toMatchObject({ code: 'PROGRAMMER_ERROR' });
    await expect(dropped.call({ type: 1 })).rejects.toMatchObject({ code: 'PROGRAMMER_ERROR' });
    expect(ended).toHaveLength(2);
    await dropped.close();
    channel.close();
    await channel.closed;
    expect(ended).toEqual([1, 2, 3].map((rhandle) => [-2, rhandle]));
  });

  test.each(['CONNECTION_REFUSED', 'CONNECTION_BUSY'])('a service may answer %s', async (code) => {
    const { partitions, panics } = await sfn(() => code);
    await expect(partitions.connect('LINK')).rejects.toMatchObject({ code });
    expect(panics).toEqual([]);
  });

  test('are limited in number, and carry one request at a time', async () => {
    const { partitions, raw } = await sfn(() => nextTurn());
    const { handle } = await raw.connect({ sid: 1, version: 1 });
    const [, second] = await Promise.allSettled([raw.call({ handle }), raw.call({ handle })]);
    expect(second.reason.code).toBe('PROGRAMMER_ERROR');
    await Promise.all(Array.from({ length: 255 }, () => partitions.connect('LINK')));
    await expect(partitions.connect('LINK')).rejects.toMatchObject({ code: 'CONNECTION_BUSY' });
    await raw.close({ handle });
    await partitions.connect('LINK');
  });

  test('a STRICT policy refuses a lower and a higher version', async () => {
    const { partitions } = await start(
      { services: { LINK() {} } },
      { services: [{ ...SERVICES[0], version: 2 }] },
    );
    for (const version of [1, 3]) await expect(partitions.connect('LINK', version)).rejects.toThrow(/STRICT/);
    await partitions.connect('LINK', 2);
  });
});

describe('the two models', () => {
  test('SFN functions never overlap', async () => {
    const order = [];
    const { partitions } = await sfn(
      async ({ type }) => void (order.push(type), await nextTurn(), order.push(type)),
    );
    await Promise.all([1, 2].map((type) => partitions.call('ONCE', { type })));
    expect(order).toEqual([1, 1, 2, 2]);
  });

  test('an IPC partition may answer out of order', async () => {
    const { partitions, next } = await startIpc();
    const replies = [1, 2].map((type) => partitions.call('ONCE', { type }));
    const [first, second] = [await next('ONCE'), await next('ONCE')];
    second.reply(second.type);
    expect((await replies[1]).status).toBe(2);
    first.reply(first.type);
    expect((await replies[0]).status).toBe(1);
  });

  test('a second-level interrupt is masked until its eoi', async () => {
    const { psa, platform } = await startIpc();
    const { SLOW_SIGNAL } = psa.signals;
    const afterRaise = async () => (await platform.interrupts.raise(5), await nextTurn(), psa.poll());
    expect(await afterRaise()).toBe(0);
    psa.enableIrq(SLOW_SIGNAL);
    expect(await psa.wait()).toBe(0x80000000);
    await afterRaise();
    psa.eoi(SLOW_SIGNAL & psa.poll());
    expect(psa.poll()).toBe(0);
    psa.eoi(await psa.wait());
    psa.disableIrq(SLOW_SIGNAL);
    expect(await afterRaise()).toBe(0);
  });

  test('a first-level handler decides on the signal', async () => {
    const { psa, platform } = await startIpc();
    psa.enableIrq(psa.signals.FAST_SIGNAL);
    await platform.interrupts.raise('FAST_IRQ');
    psa.resetSignal(await psa.wait());
    await platform.interrupts.raise('FAST_IRQ');
    await nextTurn();
    expect(psa.poll()).toBe(0);
  });

  test('in FF-M 1.0 interrupts start enabled, and every service takes connections', async () => {
    const irqs = [{ source: 9, signal: 'UART' }];
    const { psa, platform, partitions } = await startIpc({ psa_framework_version: 1.0, irqs });
    await platform.interrupts.raise(9);
    expect(await psa.wait()).toBe(psa.signals.UART);
    await expect(partitions.call('ONCE')).rejects.toThrow(/connection-based/);
  });
});

describe('a programmer error panics the partition', () => {
  test.each([
    [/get with other than/, ({ psa }) => psa.get(0x30)],
    [/get with other than/, ({ psa }) => psa.get(psa.signals.DOORBELL)],
    [
      /get when the signal was not/,
      async ({ psa, request }) => (await request(), psa.get(psa.signals.ONCE_SIGNAL)),
    ],
    [/mask with none/, ({ psa }) => psa.wait(0x100)],
    [/clear when/, ({ psa }) => psa.clear()],
    [/no partition/, ({ psa }) => psa.notify(-1)],
    [/eoi when/, ({ psa }) => psa.eoi(psa.signals.SLOW_SIGNAL)],
    [/eoi with other than/, ({ psa }) => psa.eoi(0xc0000000)],
    [/eoi on an FLIH/, ({ psa }) => psa.eoi(psa.signals.FAST_SIGNAL)],
    [/resetSignal on an SLIH/, ({ psa }) => psa.resetSignal(psa.signals.SLOW_SIGNAL)],
    [/not among its "dependencies"/, ({ psa }) => psa.partitions.connect(1)],
    [/read on a vector other/, async ({ request }) => (await request()).read(4)],
    [/skip with a length/, async ({ request }) => (await request()).skip(0, -1)],
    [/wrote past the 2 bytes/, async ({ request }) => (await request()).write(0, 'abc')],
    [/stateless/, async ({ request }) => (await request()).setRhandle(1)],
    [/32-bit/, async ({ request }) => (await request()).reply(2 ** 31)],
    [/already answered/, ({ request }) => request().then((message) => (message.reply(), message.reply()))],
    [/already answered/, ({ request }) => request().then((message) => (message.reply(), message.read(0)))],
    [/write on a connect message/, async ({ connecting }) => (await connecting()).write(0, '')],
    [/answered a connection with 1/, async ({ connecting }) => (await connecting()).reply(1)],
    [/^P: on purpose$/, ({ psa }) => psa.panic('on purpose')],
  ])('%s (%#)', async (reason, misuse) => {
    const started = await startIpc();
    await expect((async () => misuse(started))()).rejects.toThrow('P has panicked');
    expect(started.panics).toEqual([expect.stringMatching(reason)]);
  });

  test.each([
    [/main function returned/, { main: async () => {} }],
    [/init function gave status -132/, { init: () => 'GENERIC_ERROR' }],
    [/threw an error; see/, { init: (psa) => void psa.scheduler.post(() => JSON.parse('secret')) }],
    [
      /threw NOT_PERMITTED: .*under "uses"/,
      { init: (psa) => void psa.scheduler.post(() => psa.crypto.random(1)) },
    ],
    [/returns its status/, { services: { ONCE: (message) => message.reply() } }],
  ])('%s', async (reason, definition) => {
    const { panics, partitions } = await start({ services: { ONCE() {} }, ...definition });
    void partitions.call('ONCE');
    await nextTurn().then(nextTurn);
    expect(panics).toEqual([expect.stringMatching(reason)]);
  });
});
