import { expect, test } from '@jest/globals';
import { startDeployment } from '../../../../deployments/api/index.js';
import { emptyManifest, scratchManifest, useDeployment } from '../../../../deployments/test/harness.js';
import { testRunnerProtocol } from '../../../../protocols/service/test-runner/generated/index.js';

const SUITE = `
  import assert from 'node:assert';
  import { defineSecureSuite } from 'trustwire/extend';
  export default defineSecureSuite({ group: 'g', services: ['protected-storage'], tests: {
    async ok(test) {
      assert.notEqual(process.pid, ${process.pid});
      const store = await test.resolve('store');
      assert.equal(String(await store.get('${emptyManifest().clients.a.uuid}', 7n)), 'set by a client');
    },
    async no(test) { await (await test.resolve('store')).get(test.identity, 1n); },
    async skip(test) { test.skip('why'); },
    hang: () => new Promise(() => {}),
  } });`;

const held = useDeployment(
  {
    ...emptyManifest(),
    services: {
      ps: {
        compatible: 'trustwire,protected-storage',
        environment: 'process',
        store: { compatible: 'trustwire,mock-store' },
      },
      runner: {
        compatible: 'trustwire,test-runner',
        service: '&ps',
        modules: 'suite.ts',
        'timeout-ms': 1500,
      },
    },
  },
  { 'suite.ts': SUITE },
);

async function exchange(opcode, request) {
  const channel = await held.deployment.connect('a').transport.open('33c75baf-ac6a-4fe4-8ac7-e9909bee2d17');
  const body = Buffer.from(request.replaceAll(' ', ''), 'hex');
  const reply = await new Promise((resolve, reject) =>
    channel.send({ opcode, encoding: 0, body, resolve, reject }),
  );
  return Buffer.from(reply).toString('hex');
}

// The layouts are those of protocols/service/test_runner/packed-c in Trusted Services. Record 0x8000 is ours.
const hex = (spaced) => spaced.replaceAll(' ', '');

test("runs a test in the service's process, on the service's own store", async () => {
  await held.deployment.connect('a').protectedStorage.set(7n, 'set by a client');
  expect(await exchange(0x101, '0001 0002 6f6b  0002 0001 67')).toBe(
    hex('01000000 01000000 00000000  0001 0013 02000000 0001 0002 6f6b 0002 0001 67 8000 0000'),
  );
});

test('lists a test as not run', async () => {
  expect(await exchange(0x102, '0001 0002 6e6f')).toBe(
    hex('01000000 00000000 00000000  0001 0013 01000000 0001 0002 6e6f 0002 0001 67 8000 0000'),
  );
});

test('gives a failure its line and status', async () => {
  const failure = '0003 000c 00000000 74ffffffffffffff';
  expect(await exchange(0x101, '0001 0002 6e6f')).toMatch(
    new RegExp(
      hex(`^01000000 00000000 01000000  0001 .... 03000000 0001 0002 6e6f 0002 0001 67 ${failure} 8000`),
    ),
  );
});

test('counts a group, and says why a test was skipped or timed out', async () => {
  const reply = await held.deployment.connect('a').service(testRunnerProtocol).run({ group: 'g' });
  expect(reply).toMatchObject({ tests: 4, passed: 1, failed: 2 });
  expect(reply.results.slice(2)).toMatchObject([
    { name: 'skip', state: 1, message: 'why' },
    { name: 'hang', state: 3, message: 'The test timed out after 1500 ms.' },
  ]);
});

test('cannot be hosted beside another test runner', async () => {
  const runner = (service) => ({ compatible: 'trustwire,test-runner', service });
  const second = { ...runner('&first'), uuid: '9d3c1a7e-52b4-4c08-8f61-e07a4b2d95c3' };
  const services = { log: { compatible: 'trustwire,log' }, first: runner('&log'), second };
  await expect(startDeployment(scratchManifest({ ...emptyManifest(), services }))).rejects.toThrow(
    'nothing may share the environment of /services/first',
  );
});
