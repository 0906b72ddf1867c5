import { describe, expect, test } from '@jest/globals';
import { runSuites, useDeployment } from '../../../../deployments/test/harness.js';
import { partitionGuid } from '../../../media/test/images.js';
import { blockStoreContract } from '../suite/store-contract.js';
import { suites } from '../suite/index.js';
import { divided, encrypted, file, part, ram, serving } from './manifests.js';

const ONE = partitionGuid(1);
const halves = (backend) => divided(backend, { one: part(1, 10, 73), two: part(2, 74, 127) });
const semihosted = (environment) => [
  { compatible: 'trustwire,semihosting-block-store', host: '&host', file: 'disk.img', 'num-blocks': 32 },
  { services: { host: { compatible: 'trustwire,semihosting-host', folder: 'host', environment } } },
];
const inner = {
  compatible: 'trustwire,block-storage',
  uuid: partitionGuid(99),
  environment: 'worker',
  backend: halves(ram()),
};

const STACKS = {
  ram: [ram({ 'block-size': 100, 'num-blocks': 2 ** 40 })],
  file: [file({ 'num-blocks': 32, 'block-size': 4096 })],
  'sparse file': [file({ 'num-blocks': 2 ** 31 })],
  null: [ram({ compatible: 'trustwire,null-block-store' }), { keepsData: false }],
  mock: [ram({ compatible: 'trustwire,mock-block-store', 'delay-ms': 1 })],
  fvb: [
    {
      compatible: 'trustwire,fvb-block-store',
      driver: { compatible: 'trustwire,emulated-fvb', backend: ram() },
    },
  ],
  'semihosting in a worker': semihosted('worker'),
  'semihosting in a process': semihosted('process'),
  partitioned: [halves(ram()), { guid: ONE }],
  'cbc-essiv over a sparse file': [encrypted(file({ 'num-blocks': 2 ** 31 }))],
  'xts with a platform key': [encrypted(ram(), { mode: 'xts', 'key-bits': 128, 'root-key': undefined })],
  'encrypted twice': [encrypted(encrypted(ram(), { 'key-check': true }), { mode: 'xts', 'key-check': true })],
  'partitioned over encrypted': [halves(encrypted(file({ 'num-blocks': 128 }))), { guid: ONE }],
  'encrypted over partitioned': [encrypted(halves(ram())), { guid: ONE }],
  'partitions in a partition': [
    divided(halves(ram()), { inner: part(3, 5, 40) }, { partition: ONE }),
    { guid: partitionGuid(3) },
  ],
  'partitions in an encrypted partition': [
    divided(encrypted(halves(ram()), { partition: ONE }), { inner: part(3, 5, 40) }),
    { guid: partitionGuid(3) },
  ],
  'encrypted over another service': [encrypted('&inner'), { guid: ONE, services: { inner } }],
};

describe.each(Object.keys(STACKS))('%s', (name) => {
  const [top, { guid, keepsData, services } = {}] = STACKS[name];
  const held = useDeployment(serving(top, { services }));
  const storeOf = ({ runtime }) => runtime.instanceOf(runtime.manifest.nodes.get('/devices/top'));

  test.each(Object.entries(blockStoreContract({ keepsData })))('%s', async (_rule, check) => {
    await check({ store: await storeOf(held.deployment), guid });
  });

  test(`a block that was never written reads as ${keepsData === false ? 'zeros' : '0xFF'}`, async () => {
    const partition = await held.deployment.connect('a').blockStorage.open(guid);
    expect(new Set(await partition.read(20, 1))).toEqual(new Set([keepsData === false ? 0 : 0xff]));
    expect(partition.volatile).toBe(!/file|semihosting|over encrypted/.test(name));
  });
});

describe('the service, on a slow device', () => {
  const slow = ram({ compatible: 'trustwire,mock-block-store', 'delay-ms': 1 });
  const partitions = { own: part(1, 0, 63, { owner: '&a' }), fixed: part(2, 64, 65, { 'read-only': true }) };
  runSuites(suites, serving(divided(encrypted(slow), partitions)), { routes: [['socket', 'packed-c']] });
});
