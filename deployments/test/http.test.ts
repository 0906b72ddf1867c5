import { describe, expect, test } from '@jest/globals';
import { execFile, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import net from 'node:net';
import { testIf, testWith } from '../../components/testing/test/outside-programs.js';
import { connect, startDeployment } from '../api/index.js';
import { loadManifest } from '../runtime/load-manifest.js';
import { CERTS, SERVER_TLS } from './certificates.js';
import { CLIENT_A, CLIENT_B, scratchManifest, useDeployment } from './harness.js';
import { eventually, probeManifest, probeOf } from './probe/setup.js';

const TOKENS = {
  a: 'first-token-0123456789',
  b: 'second-token-0123456789',
  monitor: 'third-token-0123456789',
};
const FILES = {
  'a.token': `\ufeff${TOKENS.a}\r\n`,
  'b.token': Buffer.from(`\ufeff${TOKENS.b}\r\n`, 'utf16le'),
  'monitor.token': TOKENS.monitor,
};
const CLIENTS = [
  { client: '&a', token: { file: 'a.token' } },
  { client: '&b', token: { file: 'b.token' } },
  { token: { file: 'monitor.token' } },
];

const PYTHON = '/usr/bin/python3';
const testWithParser = testIf(
  spawnSync(PYTHON, ['-c', 'import prometheus_client']).status === 0,
  'python3-prometheus-client',
);

function manifestWith(properties = {}, probes = { probe: {} }) {
  const manifest = probeManifest(probes);
  manifest.listeners.http = { compatible: 'trustwire,http', port: 0, clients: CLIENTS, ...properties };
  return manifest;
}

function requester(held) {
  const request = async (method, path, body, token = TOKENS.a, headers = {}) => {
    if (token) headers.authorization = `Bearer ${token}`;
    const response = await fetch(held.deployment.addresses.http + path, { method, body, headers });
    const bytes = Buffer.from(await response.arrayBuffer());
    const isJson = response.headers.get('content-type') === 'application/json' && method !== 'HEAD';
    return { status: response.status, headers: response.headers, bytes, json: isJson && JSON.parse(bytes) };
  };
  const call = (route, body = {}, token = TOKENS.a) =>
    request('POST', `/api/v1/services/${route.replace('.', '/call/')}`, JSON.stringify(body), token);
  const metrics = async () => String((await request('GET', '/metrics', undefined, TOKENS.monitor)).bytes);
  return { request, call, metrics };
}

function curl(...args) {
  return new Promise((resolve) =>
    execFile('curl', ['-s', '--noproxy', '*', '-w', '%{http_code}', ...args], (_error, output) =>
      resolve(output),
    ),
  );
}

describe('an HTTP listener', () => {
  const manifest = manifestWith(
    { 'max-body-bytes': 100_000 },
    { probe: {}, 'pri"vate': { clients: ['&b'] } },
  );
  manifest.services.crypto = { compatible: 'trustwire,crypto' };
  manifest.listeners.https = {
    compatible: 'trustwire,http',
    port: 0,
    tls: SERVER_TLS,
    clients: [CLIENTS[1], { client: '&a', 'common-name': 'a' }],
  };
  const held = useDeployment(manifest, FILES);
  const { request, call, metrics } = requester(held);
  const put = async (route, hex) =>
    (
      await request('PUT', `/api/v1/services/${route}`, Buffer.from(hex.replaceAll(' ', ''), 'hex'))
    ).bytes.toString('hex');

  test('takes the identity from the token, and never logs or echoes one', async () => {
    expect(held.deployment.addresses.http).toMatch(/^http:\/\/127\.0\.0\.1:/);
    expect((await call('probe.identify')).json.client).toBe(CLIENT_A);
    expect((await call('probe.identify', {}, TOKENS.b)).json.client).toBe(CLIENT_B);
    expect((await call('probe.identify', {}, TOKENS.monitor)).status).toBe(403);
    for (const token of ['', `${TOKENS.a}0`, TOKENS.a.slice(0, -1)]) {
      const { status, headers, bytes } = await call('probe.identify', {}, token);
      expect([status, headers.get('www-authenticate')]).toEqual([401, 'Bearer realm="trustwire"']);
      expect(held.logs.at(-1)).toMatchObject({ level: 'audit', event: 'connection.refused' });
      expect(JSON.stringify(held.logs) + bytes).not.toContain('token-0123');
    }
    expect((await request('GET', '/metrics', undefined, '')).status).toBe(401);
    expect((await request('GET', '/api/v1/services', undefined, TOKENS.a, { origin: 'null' })).status).toBe(
      403,
    );
  });

  test('lists services, and answers the probes of upstream’s locator', async () => {
    const crypto = { id: 'd9df52d5-16a2-4bb2-9aa4-d26d3b84e8c0', servicename: 'crypto', status: 'running' };
    const { json } = await request('GET', '/api/v1/services');
    expect(json).toContainEqual(crypto);
    expect(json.map(({ servicename }) => servicename)).not.toContain('pri"vate');
    expect((await request('GET', '/api/v1/services/crypto')).json).toMatchObject(crypto);
    const probes = ['', 'services/crypto/', 'services/foo/'].map((path) =>
      request('HEAD', `/api/v1/${path}`),
    );
    expect((await Promise.all(probes)).map(({ status }) => status)).toEqual([200, 200, 404]);
  });

  test('carries the test interface’s headers, and ignores the caller id', async () => {
    const identity = await put('probe/call/3', 'efbeadde 0700 0300 0000 0000');
    expect(identity).toMatch(new RegExp(`^000000003800.*${Buffer.from(CLIENT_A).toString('hex')}$`));
    // Four random bytes, in packed-C and then in protobuf.
    expect(await put('crypto/call/268', '00000000 0000 0c01 0000 0400 04000000')).toMatch(
      /^00000000080000010004.{8}$/,
    );
    expect(await put('crypto/call/268', '00000000 0000 0c01 0100 0200 0804')).toMatch(
      /^0000000006000a04.{8}$/,
    );
    expect(await put('probe/call/6', '00000000 0000 0600 0000 0400 00000000')).toBe('000078ff0000');
    expect(await put('probe/call/99', '00000000 0000 6300 0000 0000')).toBe('feff00000000');
    expect(await put('probe/call/3', '00000000 0000 0500 0000 0000')).toBe('feff00000000');
    expect(await put('probe/call/3', '00000000 0000 0300 0000 0100')).toBe('faff00000000');
    expect(await put('probe/call/3', '00')).toBe('faff00000000');
    expect(await put('probe/call/2', '00000000 0000 0200 0000 0400 00000100')).toBe('f8ff00000000');
  });

  test('keeps operations across requests, for one client alone, until it ends its session', async () => {
    const { json: operation } = await call('crypto.hash-setup', { alg: '0x02000009' });
    await call('crypto.hash-update', { ...operation, data: { text: 'ab' } });
    expect((await call('crypto.hash-update', operation, TOKENS.b)).json.error.code).toBe('BAD_STATE');
    await call('crypto.hash-update', { ...operation, data: '63' });
    expect((await call('crypto.hash-finish', operation)).json.hash).toBe(
      createHash('sha256').update('abc').digest('hex'),
    );

    const handle = (await put('probe/call/5', '00000000 0000 0500 0000 0000')).slice(12);
    const count = Buffer.from(handle, 'hex').readUInt32LE();
    expect((await call('probe.use', { count })).status).toBe(200);
    await request('DELETE', '/api/v1/session');
    expect((await call('probe.use', { count })).status).toBe(404);
    expect((await call('probe.identify')).json.held).toBe(0);
  });

  test.each([
    ['POST', 'probe/call/misbehave', '{"text": "refuse"}', 403, 'NOT_PERMITTED'],
    ['POST', 'probe/call/misbehave', '{"text": "throw"}', 500, 'RPC_INTERNAL'],
    ['POST', 'pri%22vate/call/identify', '', 403, 'RPC_ACCESS_DENIED'],
    ['POST', 'prob/call/identify', '', 404, 'RPC_NOT_FOUND'],
    ['POST', 'probe/call/nothing', '', 404, 'RPC_INVALID_VALUE'],
    ['POST', 'probe/call/echo', '{"numbr": 1}', 400, 'INVALID_ARGUMENT'],
    ['POST', 'probe/call/echo', '{', 400, 'INVALID_ARGUMENT'],
    ['POST', 'probe/call/echo', '['.repeat(90_000), 400, 'INVALID_ARGUMENT'],
    ['POST', 'probe/call/echo', ' '.repeat(20_000_000), 413, 'RPC_RESOURCE_FAILURE'],
    ['POST', '%ff/call/echo', '', 400, 'INVALID_ARGUMENT'],
    ['PUT', 'probe/call/65536', '', 400, 'INVALID_ARGUMENT'],
    ['GET', 'probe/call/echo', undefined, 405, 'RPC_INVALID_VALUE'],
  ])('failure %#: %s %s', async (method, route, body, status, code) => {
    expect(await request(method, `/api/v1/services/${route}`, body)).toMatchObject({
      status,
      json: { error: { code } },
    });
  });

  testWith('curl')('serves curl over TLS 1.3, by certificate or by token', async () => {
    const url = `${held.deployment.addresses.https}/api/v1/services/probe/call/identify`;
    const post = (...args) => curl('--cacert', `${CERTS}/ca.crt`, '-d', '{}', ...args, url);
    const as = (name) => ['--cert', `${CERTS}/${name}.crt`, '--key', `${CERTS}/${name}.key`];
    expect(await post(...as('a'), '-H', 'Expect: 100-continue')).toMatch(
      new RegExp(`${CLIENT_A}.*200$`, 's'),
    );
    expect(await post('--oauth2-bearer', TOKENS.b)).toContain(CLIENT_B);
    for (const args of [[], as('b'), as('expired'), as('foreign')])
      expect(await post(...args)).toMatch(/401$/);
    expect(await post(...as('a'), '--tls-max', '1.2')).toBe('000');
    const chunked = [
      '--oauth2-bearer',
      TOKENS.a,
      '-H',
      'Transfer-Encoding: chunked',
      '-d',
      ' '.repeat(100_001),
    ];
    expect(
      await curl(...chunked, `${held.deployment.addresses.http}/api/v1/services/probe/call/echo`),
    ).toMatch(/413$/);
  });

  test('counts the calls of every listener, under bounded labels', async () => {
    await using session = await connect(held.deployment.addresses.b);
    await probeOf(session, 'pri"vate').echo({ delayMs: 5 });
    await probeOf(session, 'pri"vate')
      .use({})
      .catch(() => {});
    await put('crypto/call/9001', '00000000 0000 0000 0000 0000');
    await put('crypto/call/9002', '00000000 0000 0000 0000 0000');
    const labels = 'service="pri\\"vate",operation="echo"';
    expect((await metrics()).split('\n')).toEqual(
      expect.arrayContaining([
        `trustwire_calls_total{${labels}} 1`,
        `trustwire_call_duration_seconds_bucket{${labels},le="0.001"} 0`,
        `trustwire_call_duration_seconds_bucket{${labels},le="+Inf"} 1`,
        'trustwire_call_failures_total{service="pri\\"vate",status="INVALID_HANDLE"} 1',
        'trustwire_calls_total{service="crypto",operation="unknown"} 2',
        'trustwire_connections{listener="b"} 1',
      ]),
    );
  });

  testWithParser('writes metrics that Prometheus’s Python client reads', async () => {
    await call('crypto.generate-random', { size: 1 });
    const script = `import sys, prometheus_client.parser as parser
for family in parser.text_fd_to_metric_families(sys.stdin): print(family.name, family.type, len(family.samples) > 0)`;
    const { status, stdout } = spawnSync(PYTHON, ['-c', script], { input: await metrics() });
    expect(status).toBe(0);
    expect(String(stdout)).toContain('trustwire_call_duration_seconds histogram True');
  });
});

describe('limits and health', () => {
  const manifest = manifestWith(
    { 'stall-timeout-ms': 500, 'session-timeout-ms': 300 },
    { probe: {}, frail: { restart: { 'max-restarts': 1, 'back-off-ms': 0 } } },
  );
  manifest.clients.b['rate-limit'] = { 'calls-per-second': 1, burst: 5 };
  const held = useDeployment(manifest, FILES);
  const { request, call, metrics } = requester(held);
  const head = (operation, length) =>
    `POST /api/v1/services/probe/call/${operation} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer ${TOKENS.a}\r\nContent-Length: ${length}\r\n\r\n`;
  const send = (text) => {
    const socket = net
      .connect(new URL(held.deployment.addresses.http).port, '127.0.0.1')
      .on('error', () => {});
    socket.write(text);
    return socket;
  };
  const textOf = async (socket) => String(Buffer.concat(await socket.toArray()));

  test('one rate limit covers a client on every listener, and no other client', async () => {
    await using session = await connect(held.deployment.addresses.b);
    const burst = await Promise.allSettled(Array.from({ length: 7 }, () => probeOf(session).identify({})));
    expect(burst.map(({ reason }) => reason?.rpcStatus ?? 0)).toEqual([0, 0, 0, 0, 0, -8, -8]);
    const replies = await Promise.all([1, 2, 3, 4].map(() => call('probe.identify', {}, TOKENS.b)));
    expect(replies.find(({ status }) => status === 429).headers.get('retry-after')).toBe('1');
    expect(held.logs).toContainEqual(expect.objectContaining({ event: 'call.refused', client: CLIENT_B }));
    expect((await call('probe.identify')).status).toBe(200);
    await eventually(async () => (await call('probe.identify', {}, TOKENS.b)).status === 200);
  });

  test('silent and half-sent requests are cut, and a slow call is not', async () => {
    const slow = call('probe.echo', { number: 3, delay_ms: 1000 });
    const texts = await Promise.all(
      ['', 'GET /hea', `${head('echo', 10)}{`].map((text) => textOf(send(text))),
    );
    expect(texts.map((text) => text.slice(0, 12))).toEqual(Array(3).fill('HTTP/1.1 408'));
    expect((await slow).json.number).toBe(3);
    expect(await metrics()).toContain('trustwire_connections_timed_out_total{listener="http"} 3');
  });

  test('a peer that reads no reply is cut', async () => {
    const socket = send(`${head('fill', 18)}{"count": 8000000}`).pause();
    await eventually(() => held.logs.some(({ reason }) => reason === 'unread replies'));
    expect((await textOf(socket).catch(() => '')).length).toBeLessThan(16_000_000);
  });

  test('a client has a bounded number of requests in progress', async () => {
    const slow = `${head('echo', 17)}{"delay_ms": 200}`;
    const text = await textOf(send(slow.repeat(65) + slow.replace('Host', 'Connection: close\r\nHost')));
    expect(text.match(/HTTP\/1.1 429/g)).toHaveLength(2);
  });

  test('the handles of a client that went away are freed', async () => {
    await using session = await connect(held.deployment.addresses.a);
    expect((await call('probe.hold')).status).toBe(200);
    await eventually(async () => (await probeOf(session).identify({})).held === 0);
  });

  test('health needs no token, and readiness follows the services', async () => {
    const statuses = () =>
      Promise.all(
        ['/healthz', '/readyz'].map(async (path) => (await request('GET', path, undefined, '')).status),
      );
    expect(await statuses()).toEqual([200, 200]);
    for (const _ of [1, 2]) expect((await call('frail.misbehave', { text: 'panic' })).status).toBe(503);
    expect(await statuses()).toEqual([200, 503]);
    expect(await metrics()).toContain('trustwire_service_restarts_total{service="frail"} 1');
    expect(await metrics()).toContain('trustwire_service_up{service="frail"} 0');
  });
});

test('checking refuses a token in the clear off loopback', async () => {
  const check = (properties) => loadManifest(scratchManifest(manifestWith(properties), FILES));
  for (const host of ['0.0.0.0', '::', 'localhost.invalid'])
    await expect(check({ host })).rejects.toThrow('in the clear');
  for (const fit of [{ host: '::1' }, { host: '127.0.0.2' }, { host: '::', tls: SERVER_TLS }])
    await check(fit);
});

test('stopping answers the request in progress', async () => {
  const deployment = await startDeployment(scratchManifest(manifestWith(), FILES));
  const { call } = requester({ deployment });
  const slow = call('probe.echo', { number: 3, delay_ms: 400 });
  await call('probe.identify');
  await call('probe.identify');
  await deployment.stop();
  expect((await slow).json.number).toBe(3);
});

test.each([
  [{ clients: [{ client: '&a', token: 'written-in-place' }] }, 'never written in the manifest'],
  [{ clients: [{ client: '&a' }] }, 'give either'],
  [{ clients: [{ client: '&a', 'common-name': 'a' }] }, 'need "tls"'],
  [{ clients: [{ client: '&a', token: { file: 'empty' } }] }, 'holds no bearer token'],
  [{ clients: [CLIENTS[0], { ...CLIENTS[0], client: '&b' }] }, 'same token'],
])('%j is refused', async (properties, words) => {
  const file = scratchManifest(manifestWith(properties), { ...FILES, empty: '\n' });
  await expect(startDeployment(file)).rejects.toThrow(words);
});
