import { describe, expect, test } from '@jest/globals';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startDeployment } from '../../../../deployments/api/index.js';
import {
  emptyManifest,
  runSuites,
  scratchManifest,
  serve,
  trustwire,
  useDeployment,
} from '../../../../deployments/test/harness.js';
import { platformControlProtocol } from '../../../../protocols/service/platform/generated/index.js';
import { blockStoreContract } from '../../block-storage/suite/store-contract.js';
import { suites } from '../suite/index.js';

const SERVICE = { compatible: 'trustwire,platform', operators: '&a' };
const FLASH = { compatible: 'trustwire,platform-flash', offset: '0x10000', size: '0x10000' };

function manifestWith({ platform = {}, service = {}, flash = {} } = {}) {
  return {
    ...emptyManifest(),
    platform: { compatible: 'trustwire,sim', ...platform },
    devices: { flash: { ...FLASH, ...flash } },
    services: {
      platform: { ...SERVICE, ...service },
      'block-storage': { compatible: 'trustwire,block-storage', backend: '&flash' },
    },
  };
}

const flashOf = ({ runtime }) => runtime.instanceOf(runtime.manifest.nodes.get('/devices/flash'));
const NOT_PERMITTED = { code: 'NOT_PERMITTED' };

runSuites(suites, manifestWith());

describe('with the service in a worker', () => {
  const held = useDeployment(manifestWith({ service: { environment: 'worker' } }));
  const as = (client) => held.deployment.connect(client).service(platformControlProtocol);

  test.each(Object.entries(blockStoreContract()))('platform flash %s', async (_name, check) =>
    check({ store: await flashOf(held.deployment) }),
  );

  test('only an operator changes anything', async () => {
    const open = ['getStatus', 'deriveKey'];
    for (const name of Object.keys(platformControlProtocol.operations).filter(
      (name) => !open.includes(name),
    )) {
      await expect(as('b')[name]({})).rejects.toMatchObject(NOT_PERMITTED);
    }
    await expect(as('a').advanceLifecycle({ state: 'sideways' })).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT',
    });
  });

  test('the clock and interrupts reach another environment', async () => {
    const { scheduler, interrupts } = held.deployment.platform;
    const seen = [];
    scheduler.post(() => void seen.push(scheduler.now()), { period: 1000 });
    interrupts.attach(5, () => void seen.push('interrupt'));
    interrupts.enable(5);
    await as('a').advanceClock({ milliseconds: 2500n });
    await as('a').raiseInterrupt({ line: '5' });
    expect(seen).toEqual([1000, 2000, 'interrupt']);
  });

  test('flash is protected in every environment until a reset', async () => {
    const partition = await (await flashOf(held.deployment)).open('anyone');
    await as('a').protectFlash({ offset: 0x11000, size: 0x1000 });
    await partition.write(0, Buffer.alloc(4096, 1));
    await expect(partition.write(0, Buffer.alloc(8192, 2))).rejects.toMatchObject(NOT_PERMITTED);
    expect((await partition.read(0, 1))[0]).toBe(1);
    await as('a').reset({});
    while ((await held.deployment.platform.flash.protectedRegions()).length > 0) await sleep(10);
    await partition.write(1, Buffer.alloc(4096, 3));
  });
});

test.each([
  ['provisioning', 'written'],
  ['secured', 'NOT_PERMITTED'],
])('in %s, flash that is protected from secured on is %s', async (lifecycle, outcome) => {
  const deployment = await startDeployment(
    scratchManifest(manifestWith({ platform: { lifecycle }, flash: { 'write-protect-from': 'secured' } })),
    { log() {} },
  );
  const partition = await (await flashOf(deployment)).open('anyone');
  const found = await partition.erase(15, 1).then(
    () => 'written',
    ({ code }) => code,
  );
  await deployment.stop();
  expect(found).toBe(outcome);
});

test.each([
  [{ platform: { 'flash-size': 5000 } }, 'whole number of sectors'],
  [{ platform: { target: 'T' } }, 'give both or neither'],
  [{ platform: { target: 'T', 'targets-file': 'targets.json' } }, 'overlaps'],
  [{ flash: { offset: 100 } }, 'whole sectors of 4096 bytes'],
])('refuses %j', async (changes, message) => {
  const overrides = {
    'secure-ram-start': 0,
    'secure-ram-size': 2,
    'shared-ram-start': 1,
    'shared-ram-size': 1,
  };
  await expect(
    startDeployment(scratchManifest(manifestWith(changes), { 'targets.json': { T: { overrides } } }), {
      log() {},
    }),
  ).rejects.toThrow(message);
});

test('the command provisions a stopped device, and shows and halts it once it runs', async () => {
  const file = scratchManifest(manifestWith());
  const platform = (args, input) =>
    trustwire(['platform', ...args.split(' ')], { cwd: path.dirname(file), input });
  expect(await platform('program-otp serial - --manifest manifest.json', 'AB')).toMatchObject({ status: 0 });
  expect(await platform('advance decommissioned --manifest manifest.json')).toMatchObject({ status: 2 });
  const server = await serve(file);
  expect(JSON.parse((await platform('show --json --connect unix:b.sock')).stdout)).toMatchObject({
    lifecycle: 'assembly-and-test',
    otpFields: [{ name: 'serial', value: '4142' }],
  });
  expect(await platform('halt --connect unix:a.sock')).toMatchObject({ status: 0 });
  expect((await server.ended).stderr).toContain('platform.halt');
});
