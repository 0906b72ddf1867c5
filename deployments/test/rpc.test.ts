import { describe, expect, test } from '@jest/globals';
import { randomBytes } from 'node:crypto';
import { ENCODINGS } from '../../protocols/runtime/protocol.js';
import { connect, startDeployment } from '../api/index.js';
import { tlsOf, withTls } from './certificates.js';
import {
  CLIENT_A,
  CLIENT_B,
  scratchManifest,
  TRANSPORTS as LOCAL_TRANSPORTS,
  useDeployment,
} from './harness.js';
import { eventually, probeManifest, probeOf } from './probe/setup.js';

const PROBE_UUID = '9e1d7c3a-52b4-4f86-a0c9-3d8b6e2f7154';
const TRANSPORTS = {
  ...LOCAL_TRANSPORTS,
  tls: ({ addresses }, client, options) => connect(addresses.tls, { ...options, tls: tlsOf(client) }),
  failover: ({ addresses }, client, options) =>
    connect([addresses[client]], { ...options, reconnectTimeout: 0 }),
};
const same = (a, b) => Buffer.compare(a, b) === 0;

describe.each(['in-process', 'worker', 'process'])('a service that runs %s', (environment) => {
  const held = useDeployment(
    withTls(probeManifest({ probe: { environment, uuid: PROBE_UUID }, private: { clients: ['&b'] } })),
  );

  // What lies behind the listener makes no difference to TLS or to failing over.
  describe.each(Object.keys(environment === 'in-process' ? TRANSPORTS : LOCAL_TRANSPORTS))(
    'over the %s transport',
    (transport) => {
      const open = (client = 'a', options = {}) => TRANSPORTS[transport](held.deployment, client, options);

      test.each(ENCODINGS)('carries every size and 64-bit numbers in %s', async (encoding) => {
        await using session = await open('a', { encoding });
        for (const size of [0, 1, 4096, 4097, 70_000, 1_500_000]) {
          const data = randomBytes(size);
          const reply = await probeOf(session).echo({ number: 2n ** 64n - 1n, data });
          expect([reply.number, same(reply.data, data)]).toEqual([2n ** 64n - 1n, true]);
        }
      });

      test('matches pipelined replies to their calls, in any order and past the window', async () => {
        await using session = await open();
        const numbers = Array.from({ length: 600 }, (_, index) => BigInt(index));
        const replies = await Promise.all(
          numbers.map((number) => probeOf(session).echo({ number, delayMs: Number(number % 3n) })),
        );
        expect(replies.map(({ number }) => number)).toEqual(numbers);
      });

      test('holds back more large calls than the stream takes at once', async () => {
        await using session = await open();
        const data = randomBytes(300_000);
        const replies = await Promise.all(Array.from({ length: 24 }, () => probeOf(session).echo({ data })));
        expect(replies.filter((reply) => same(reply.data, data))).toHaveLength(24);
      });

      test('is not disturbed when the caller reuses its buffer', async () => {
        await using session = await open();
        const data = Buffer.alloc(10_000, 7);
        const reply = probeOf(session).echo({ data, delayMs: 2 });
        data.fill(0);
        expect(same((await reply).data, Buffer.alloc(10_000, 7))).toBe(true);
      });

      test('drops the late reply to a call that timed out', async () => {
        await using session = await open();
        const probe = probeOf(session);
        await expect(probe.echo({ number: 1n, delayMs: 60 }, { timeout: 5 })).rejects.toMatchObject({
          code: 'TIMEOUT',
        });
        expect((await probe.echo({ number: 2n, delayMs: 70 })).number).toBe(2n);
      });

      test('aborts a call, and never sends one that is already aborted', async () => {
        await using session = await open();
        const probe = probeOf(session);
        const controller = new AbortController();
        const call = probe.echo({ delayMs: 50 }, { signal: controller.signal });
        controller.abort();
        await expect(call).rejects.toMatchObject({ code: 'ABORTED' });
        const { filled } = await probe.identify({});
        await expect(probe.fill({}, { signal: controller.signal })).rejects.toMatchObject({
          code: 'ABORTED',
        });
        expect((await probe.identify({})).filled).toBe(filled);
      });

      test('takes identity from the connection, and finds a service by name or UUID', async () => {
        await using a = await open('a');
        await using b = await open('b');
        expect((await probeOf(a, 'sn:trustedfirmware.org:probe:0').identify({})).client).toBe(CLIENT_A);
        expect((await probeOf(b, PROBE_UUID.toUpperCase()).identify({})).client).toBe(CLIENT_B);
        await expect(probeOf(a, 'prbe').identify({})).rejects.toMatchObject({
          code: 'RPC_NOT_FOUND',
          message: expect.stringContaining('did you mean "probe"'),
        });
      });

      test('lists and admits only what the manifest lets a client call', async () => {
        await using a = await open('a');
        await using b = await open('b');
        expect(await a.services()).toEqual([{ name: 'probe', uuid: PROBE_UUID, protocol: 'Probe' }]);
        const { uuid } = (await b.services()).find(({ name }) => name === 'private');
        expect((await probeOf(b, uuid).identify({})).client).toBe(CLIENT_B);
        await expect(probeOf(a, uuid).identify({})).rejects.toMatchObject({
          code: 'RPC_ACCESS_DENIED',
          rpcStatus: -12,
        });
        expect(held.logs).toContainEqual(
          expect.objectContaining({ level: 'audit', service: 'private', client: CLIENT_A }),
        );
      });

      test('keeps handles to their connection, limits them, and frees them when it closes', async () => {
        await using other = await open();
        const session = await open();
        const handles = await Promise.all([1, 2, 3, 4].map(() => probeOf(session).hold({})));
        await expect(probeOf(session).hold({})).rejects.toMatchObject({ code: 'INSUFFICIENT_MEMORY' });
        await expect(probeOf(other).use(handles[0])).rejects.toMatchObject({
          code: 'INVALID_HANDLE',
          status: -136,
        });
        await session.close();
        await eventually(async () => (await probeOf(other).identify({})).held === 0);
        await expect(probeOf(session).identify({})).rejects.toMatchObject({ code: 'RPC_TRANSPORT' });
      });

      test("reports a service's error, and keeps a stray error's words out of reply and log", async () => {
        await using session = await open();
        const refusal = { code: 'NOT_PERMITTED', status: -133, rpcStatus: 0, message: 'The probe refuses.' };
        await expect(probeOf(session).misbehave({ text: 'refuse' })).rejects.toMatchObject(refusal);
        const error = await probeOf(session)
          .misbehave({ text: 'throw' })
          .catch((thrown) => thrown);
        expect(error.code).toBe('RPC_INTERNAL');
        await eventually(() => held.logs.some(({ event }) => event === 'call.crashed'));
        expect(error.message + JSON.stringify(held.logs)).not.toContain('the secret');
      });

      test('refuses a request that cannot be encoded, naming the field', async () => {
        await using session = await open();
        await expect(probeOf(session).fill({ count: -1 })).rejects.toMatchObject({
          code: 'INVALID_ARGUMENT',
          message: expect.stringContaining('count'),
        });
      });
    },
  );
});

test.each(Object.keys(TRANSPORTS))(
  'stopping answers the calls in progress and refuses later ones, over %s',
  async (transport) => {
    const deployment = await startDeployment(scratchManifest(withTls(probeManifest())));
    await using session = await TRANSPORTS[transport](deployment, 'a');
    await probeOf(session).identify({});
    const slow = probeOf(session).echo({ number: 5n, delayMs: 100 });
    await probeOf(session).identify({});
    await deployment.stop();
    expect((await slow).number).toBe(5n);
    await expect(probeOf(session).identify({})).rejects.toMatchObject({ code: 'RPC_TRANSPORT' });
  },
);
