import { describe, expect, test } from '@jest/globals';
import fs from 'node:fs';
import path from 'node:path';
import { startDeployment } from '../../../../deployments/api/index.js';
import {
  emptyManifest,
  runSuites,
  scratchManifest,
  useDeployment,
} from '../../../../deployments/test/harness.js';
import { blockStoreContract } from '../../block-storage/suite/store-contract.js';
import { suites } from '../suite/index.js';

const RPMB = {
  compatible: 'trustwire,rpmb',
  backend: { compatible: 'trustwire,emulated-rpmb', path: 'state/rpmb.img' },
};
const area = (kind, properties) => ({
  compatible: `trustwire,rpmb-${kind}`,
  backend: '&rpmb',
  ...properties,
});
const withServices = (services, devices = {}) => ({
  ...emptyManifest(),
  devices,
  services: { rpmb: RPMB, ...services },
});
const protectedStorage = (backend, properties) => ({
  'protected-storage': {
    compatible: 'trustwire,protected-storage',
    store: { compatible: 'trustwire,flash-store', backend },
    ...properties,
  },
});

async function run(file, work) {
  const deployment = await startDeployment(file, { log() {} });
  return work(deployment.connect().protectedStorage, deployment).finally(() => deployment.stop());
}

runSuites(suites, withServices({}));

describe('the block store', () => {
  const held = useDeployment(
    withServices(
      { blocks: { compatible: 'trustwire,block-storage', backend: '&store' } },
      { store: area('block-store', { address: 8, 'blocks-per-write': 3 }) },
    ),
  );
  const store = ({ runtime } = held.deployment) =>
    runtime.instanceOf(runtime.manifest.nodes.get('/devices/store'));

  test('starts erased, and takes the rest of the device', async () => {
    const partition = await (await store()).open('anyone');
    expect(Buffer.alloc(504 * 256, 0xff).equals(await partition.read(0, partition.blockCount))).toBe(true);
  });
  test.each(Object.entries(blockStoreContract()))('%s', async (_name, check) =>
    check({ store: await store() }),
  );
});

test('protected storage lives in RPMB across a restart, with the service in a worker', async () => {
  const manifest = withServices(
    protectedStorage(area('block-store', { address: 1 }), { counter: area('counter') }),
  );
  manifest.services.rpmb = { ...RPMB, environment: 'worker' };
  const file = scratchManifest(manifest);
  await run(file, (storage) => storage.set(1n, Buffer.from('kept')));
  expect(Buffer.from(await run(file, (storage) => storage.get(1n))).toString()).toBe('kept');
});

describe('an RPMB counter', () => {
  const disk = { compatible: 'trustwire,file-block-store', path: 'disk.img', 'num-blocks': 256 };
  const newDevice = () => scratchManifest(withServices(protectedStorage(disk, { counter: area('counter') })));

  test('shows that an older disk was put back', async () => {
    const file = newDevice();
    const image = path.join(file, '../disk.img');
    await run(file, (storage) => storage.set(1n, Buffer.from('old')));
    const older = fs.readFileSync(image);
    await run(file, (storage) => storage.set(1n, Buffer.from('new')));
    fs.writeFileSync(image, older);
    await expect(run(file, (storage) => storage.get(1n))).rejects.toThrow(/older/);
  });

  test('gives no key to a blank device once the platform is secured', async () => {
    const file = newDevice();
    await run(file, (_storage, { platform }) => platform.advanceLifecycle('secured'));
    fs.rmSync(path.join(file, '../state/rpmb.img'));
    await expect(run(file, (storage) => storage.get(1n))).rejects.toThrow('a secured platform programs none');
  });
});

test.each([
  [{}, 'overlap those of'],
  [{ address: 500, 'num-blocks': 13 }, 'too few for 13'],
])('a block store at %j is refused', async (place, message) => {
  const manifest = withServices(protectedStorage(area('block-store', place), { counter: area('counter') }));
  await expect(run(scratchManifest(manifest), (storage) => storage.get(1n))).rejects.toThrow(message);
});
