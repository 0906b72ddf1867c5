import { expect, test } from '@jest/globals';
import { once } from 'node:events';
import path from 'node:path';
import { Worker } from 'node:worker_threads';
import { bundleModule } from '../../components/config/user-module.js';
import { scratchFolder } from '../../components/testing/test/scratch.js';
import { CLIENT_B, useDeployment } from './harness.js';
import { PROBE_GENERATED, probeManifest } from './probe/setup.js';

const held = useDeployment(probeManifest());
const BLOCKING_CLIENT = `
  import { parentPort, workerData } from 'node:worker_threads';
  import { connectBlocking } from 'trustwire';
  import { probeProtocol } from ${JSON.stringify(PROBE_GENERATED)};

  const codeOf = (call) => { try { call(); } catch (error) { return error.code; } };
  const connection = connectBlocking(workerData, { encoding: 'protobuf' });
  const probe = connection.service(probeProtocol, 'probe');
  const data = Buffer.alloc(700_000, 'larger than the queue');
  parentPort.postMessage({
    client: probe.identify({}).client,
    echoed: data.equals(probe.echo({ data }).data),
    refused: codeOf(() => probe.misbehave({ text: 'refuse' })),
    timedOut: codeOf(() => probe.echo({ number: 1n, delayMs: 100 }, { timeout: 5 })),
    afterLateReply: probe.echo({ number: 2n, delayMs: 120 }).number,
    closed: (connection.close(), codeOf(() => probe.identify({}))),
  });
`;

test('a worker thread makes blocking calls through a mailbox', async () => {
  const { code } = await bundleModule(
    path.join(scratchFolder({ 'client.js': BLOCKING_CLIENT }), 'client.js'),
  );
  const script = path.join(scratchFolder({ 'client.mjs': code }), 'client.mjs');
  const mailbox = held.deployment.openMailbox('b');
  const worker = new Worker(script, { workerData: mailbox, transferList: [mailbox.port] });
  expect((await once(worker, 'message'))[0]).toEqual({
    client: CLIENT_B,
    echoed: true,
    refused: 'NOT_PERMITTED',
    timedOut: 'TIMEOUT',
    afterLateReply: 2n,
    closed: 'RPC_TRANSPORT',
  });
});
