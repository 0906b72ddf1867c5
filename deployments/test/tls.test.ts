import { describe, expect, test } from '@jest/globals';
import { execFile, execFileSync, spawn } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import tls from 'node:tls';
import { testWith } from '../../components/testing/test/outside-programs.js';
import { scratchFolder } from '../../components/testing/test/scratch.js';
import { connect, startDeployment } from '../api/index.js';
import { CERTS, tlsOf, withTls } from './certificates.js';
import { CLIENT_A, CLIENT_B, scratchManifest, serve, trustwire, useDeployment } from './harness.js';
import { eventually, probeManifest, probeOf } from './probe/setup.js';

const PROBE_UUID = '9e1d7c3a-52b4-4f86-a0c9-3d8b6e2f7154';
const OPEN = Buffer.from(`10000000 01000000 00000100 00000000 ${PROBE_UUID}`.replace(/[ -]/g, ''), 'hex');
/** Asks interface 1 for 8 MiB. */
const FILL = Buffer.from('04000000 02000000 01000200 00000000 00008000'.replaceAll(' ', ''), 'hex');
const manifest = () => probeManifest({ probe: { uuid: PROBE_UUID } });
const portOf = ({ deployment }) => Number(new URL(deployment.addresses.tls).port);
const read = (name) => fs.readFileSync(`${CERTS}/${name}`);
const closed = (socket) => new Promise((resolve) => socket.on('error', () => {}).on('close', resolve));

describe('a TLS listener', () => {
  const held = useDeployment(withTls(manifest()));
  const open = (options) => connect(held.deployment.addresses.tls, { tls: options });
  const refusals = () => held.logs.filter(({ event }) => event === 'connection.refused');

  /** The first 16 bytes that openssl gets for opening the probe, or fewer if it gets none. */
  async function openWithOpenssl(...args) {
    const trust = ['-CAfile', `${CERTS}/ca.crt`, '-verify_return_error', '-verify_ip', '127.0.0.1'];
    const child = spawn('openssl', [
      's_client',
      '-quiet',
      '-connect',
      `127.0.0.1:${portOf(held)}`,
      ...trust,
      ...args,
    ]);
    child.stdin.on('error', () => {}).write(OPEN);
    const [reply] = await Promise.race([
      once(child.stdout, 'data'),
      once(child, 'close').then(() => [Buffer.of()]),
    ]);
    child.kill();
    return reply.subarray(0, 16).toString('hex');
  }
  const asA = ['-cert', `${CERTS}/a.crt`, '-key', `${CERTS}/a.key`];

  test('is on loopback, and takes the identity from the certificate', async () => {
    expect(held.deployment.addresses.tls).toMatch(/^tls:\/\/127\.0\.0\.1:[1-9]\d*$/);
    for (const [name, client] of Object.entries({ a: CLIENT_A, b: CLIENT_B })) {
      await using session = await open(tlsOf(name));
      expect((await probeOf(session).identify({})).client).toBe(client);
    }
  });

  test.each([
    ['unlisted', 'matches none'],
    ['expired', 'has expired'],
    ['early', 'not valid yet'],
    ['foreign', 'not signed by an authority'],
    ['of-server', 'not meant for a TLS client'],
  ])('refuses the certificate %s at connect, and audits it', async (name, words) => {
    const message = expect.stringContaining(words);
    await expect(open(tlsOf(name))).rejects.toMatchObject({ code: 'RPC_ACCESS_DENIED', message });
    expect(refusals().at(-1)).toMatchObject({ level: 'audit', peer: '127.0.0.1', message });
  });

  testWith('openssl')('answers openssl, but not without a certificate, nor in TLS 1.2', async () => {
    expect(await openWithOpenssl(...asA)).toBe('02000000010000000000000000000000');
    expect((await openWithOpenssl()).slice(8)).toBe('00000000f4ffffff00000000');
    expect(refusals().at(-1).message).toContain('No client certificate');
    expect(await openWithOpenssl(...asA, '-tls1_2')).toBe('');
  });

  test('answers no frame in the clear', async () => {
    const socket = net.connect(portOf(held), '127.0.0.1');
    socket.resume().write(OPEN);
    await closed(socket);
    // At most an alert, of 7 bytes.
    expect(socket.bytesRead).toBeLessThan(16);
  });

  test('is itself checked by the client', async () => {
    for (const change of [{ ca: `${CERTS}/other-ca.crt` }, { serverName: 'other.invalid' }]) {
      await expect(open({ ...tlsOf('a'), ...change })).rejects.toMatchObject({
        code: 'RPC_ACCESS_DENIED',
        message: expect.stringContaining("server's certificate"),
      });
    }
  });

  test('the client takes PEM as text, UTF-16 or DER, and names what is wrong with it', async () => {
    const ca = Buffer.from(`\ufeff${read('ca.crt')}`.replaceAll('\n', '\r\n'), 'utf16le');
    await using session = await open({
      ca,
      cert: new X509Certificate(read('a.crt')).raw,
      key: String(read('a.key')),
    });
    expect((await probeOf(session).identify({})).client).toBe(CLIENT_A);
    await expect(open(undefined)).rejects.toThrow('needs a client certificate');
    await expect(open({ ...tlsOf('a'), key: tlsOf('b').key })).rejects.toThrow('does not belong');
    await expect(open({ ...tlsOf('a'), cert: tlsOf('a').key })).rejects.toThrow('no valid certificate');
    await expect(connect('tls://127.0.0.1', { tls: tlsOf('a') })).rejects.toThrow('tls://HOST:PORT');
  });
});

test('an entry matches only when all that it names does', async () => {
  const { fingerprint256: fingerprint } = new X509Certificate(read('unlisted.crt'));
  const clients = [
    { client: '&a', 'common-name': 'a', fingerprint },
    { client: '&b', fingerprint },
  ];
  await using deployment = await startDeployment(scratchManifest(withTls(manifest(), { clients })), {
    log() {},
  });
  await using session = await connect(deployment.addresses.tls, { tls: tlsOf('unlisted') });
  expect((await probeOf(session).identify({})).client).toBe(CLIENT_B);
  await expect(connect(deployment.addresses.tls, { tls: tlsOf('a') })).rejects.toThrow('matches none');
});

test.each([
  [[{ client: '&a' }], 'say which certificate'],
  [[{ client: '&probe', 'common-name': 'a' }], 'UUID of the service'],
  [['&a', '&b'].map((client) => ({ client, 'common-name': 'a' })), 'same certificate'],
])('the clients %j are refused', async (clients, words) => {
  await expect(startDeployment(scratchManifest(withTls(manifest(), { clients })))).rejects.toThrow(words);
});

describe('limits on peers', () => {
  const limited = withTls(manifest(), {
    'handshake-timeout-ms': 1000,
    'idle-timeout-ms': 400,
    'stall-timeout-ms': 200,
  });
  Object.assign(limited.listeners.a, { 'stall-timeout-ms': 100 });
  Object.assign(limited.listeners.b, { 'max-connections': 1 });
  const held = useDeployment(limited);
  const peers = {
    unix: () => net.connect(held.deployment.addresses.a.slice('unix:'.length)),
    tls: () =>
      tls.connect(portOf(held), '127.0.0.1', { ca: read('ca.crt'), cert: read('a.crt'), key: read('a.key') }),
  };
  const timedOutAs = async (reason) => {
    await eventually(() => held.logs.some(({ event }) => event === 'connection.timed-out'));
    expect(held.logs.splice(0).at(-1)).toMatchObject({ reason });
  };

  test('a handshake that never ends is cut', async () => {
    await closed(net.connect(portOf(held), '127.0.0.1').resume());
    await timedOutAs('slow handshake');
  });

  test.each(['unix', 'tls'])('a frame that trickles in over %s is cut', async (kind) => {
    const socket = peers[kind]().resume();
    socket.write(Buffer.from('00001000010000000000010000000000', 'hex'));
    const trickle = setInterval(() => socket.write('x'), 20);
    await closed(socket).finally(() => clearInterval(trickle));
    await timedOutAs('half-sent request');
  });

  test.each(['unix', 'tls'])('a peer that reads no replies over %s is cut', async (kind) => {
    const socket = peers[kind]().on('error', () => {});
    socket.write(OPEN);
    await once(socket, 'data');
    socket.pause().write(Buffer.concat([FILL, FILL, FILL]));
    await timedOutAs('unread replies');
    socket.destroy();
  });

  test('a slow call outlasts every limit; then TLS is closed as idle, and a Unix socket is not', async () => {
    await using secure = await connect(held.deployment.addresses.tls, { tls: tlsOf('a') });
    await using local = await connect(held.deployment.addresses.a);
    const replies = await Promise.all(
      [secure, local].map((session) => probeOf(session).echo({ number: 7n, delayMs: 900 })),
    );
    expect(replies.map(({ number }) => number)).toEqual([7n, 7n]);
    await timedOutAs('idle');
    await sleep(200);
    await expect(probeOf(secure).identify({})).rejects.toMatchObject({ code: 'RPC_TRANSPORT' });
    expect((await probeOf(local).identify({})).client).toBe(CLIENT_A);
  });

  test('a connection past the limit is refused', async () => {
    await using first = await connect(held.deployment.addresses.b);
    await first.services();
    await using second = await connect(held.deployment.addresses.b);
    await expect(second.services()).rejects.toMatchObject({ code: 'RPC_TRANSPORT' });
    expect(held.logs.at(-1)).toMatchObject({ event: 'connection.refused', client: CLIENT_B, limit: 1 });
  });
});

testWith('openssl')(
  'trustwire cert makes what openssl accepts, and what serves',
  async () => {
    const cwd = scratchFolder();
    expect(
      (await trustwire(['cert', 'init', 'a', '--host', 'keys.invalid', '--host', 'fd00::1.2.3.4'], { cwd }))
        .status,
    ).toBe(0);
    expect((await trustwire(['cert', 'issue', 'b', '--days', 2], { cwd })).status).toBe(0);
    expect((await trustwire(['cert', 'init'], { cwd })).stderr).toContain('exists already');
    const certs = `${cwd}/certs`;
    const verify = ['verify', '-x509_strict', '-CAfile', 'ca.crt'];
    const verdict = (...args) =>
      new Promise((resolve) =>
        execFile('openssl', [...verify, ...args], { cwd: certs }, (error) => resolve(!error)),
      );
    expect(await verdict('-purpose', 'sslserver', '-verify_hostname', 'keys.invalid', 'server.crt')).toBe(
      true,
    );
    expect(await verdict('-verify_ip', 'fd00::102:304', 'server.crt')).toBe(true);
    expect(await verdict('-purpose', 'sslclient', 'a.crt', 'b.crt')).toBe(true);
    expect(await verdict('-purpose', 'sslserver', 'a.crt')).toBe(false);
    expect(await verdict('-attime', String(Math.round(Date.now() / 1000) + 3 * 86_400), 'b.crt')).toBe(false);
    expect(fs.statSync(`${certs}/ca.key`).mode & 0o777).toBe(0o600);

    const request =
      'req -x509 -newkey rsa:2048 -nodes -keyout w.key -out w.crt -subj /CN=w -CA ca.crt -CAkey ca.key';
    const extensions = ['-addext', 'subjectAltName=DNS:w.invalid,URI:spiffe://fleet/w'];
    execFileSync('openssl', [...request.split(' '), ...extensions], { cwd: certs, stdio: 'ignore' });
    const clients = [{ client: '&b', 'alt-name': 'URI:spiffe://fleet/w' }];
    const files = {
      cert: `${certs}/server.crt`,
      key: { file: `${certs}/server.key` },
      ca: `${certs}/ca.crt`,
    };
    const server = await serve(scratchManifest(withTls(manifest(), { ...files, clients })));
    const addresses = [
      '--connect',
      'unix:nobody.sock',
      '--connect',
      /tls:\S+/.exec(server.output().stdout)[0],
    ];
    const options = ['--tls-ca', 'ca.crt', '--tls-cert', 'w.crt', '--tls-key', 'w.key'];
    const { stdout } = await trustwire(['call', 'probe', 'identify', ...addresses, ...options], {
      cwd: certs,
    });
    expect(JSON.parse(stdout).client).toBe(CLIENT_B);
    expect((await server.stop()).status).toBe(0);
  },
  60_000,
);
