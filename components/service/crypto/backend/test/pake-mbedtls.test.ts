// EC J-PAKE against Mbed TLS. Debian 12 builds its library without J-PAKE, so the fixture records
// exchanges with mbedtls-jpake.c linked to Mbed TLS 3.6.6, and our side draws fixed random bytes.
// To talk to such a program instead, and record anew, set MBEDTLS_JPAKE to its path.
import { expect, test } from '@jest/globals';
import { spawn } from 'node:child_process';
import fs from 'node:fs';
import readline from 'node:readline';
import { createNobleDriver } from '../drivers/noble/noble-driver.js';
import { Alg, KeyType } from '../psa/builders.js';
import { DERIVATION_STEP, PAKE_ROLE } from '../psa/steps.js';
import { bytes, hex, openBackend, sample } from './backends.js';

const FIXTURE = new URL('fixtures/mbedtls-jpake.json', import.meta.url);
const PASSWORD = 'correct horse';
const ROUNDS = [
  [1, 2, 3, 1, 2, 3],
  [1, 2, 3],
];

function recordedPeer(lines) {
  return { read: () => lines.shift(), write: (line) => expect(line).toBe(lines.shift()) };
}

function livePeer(lines, ...parameters) {
  const child = spawn(process.env.MBEDTLS_JPAKE, parameters);
  const output = readline.createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const record = (line) => lines[lines.push(line) - 1];
  return {
    read: async () => record((await output.next()).value),
    write: (line) => child.stdin.write(`${record(line)}\n`),
  };
}

async function premasterSecret(peer, peerIsServer) {
  let draws = 0;
  const backend = openBackend({
    drivers: [{ ...createNobleDriver(), random: (length) => sample(length, `/${draws++}`) }],
  });
  const ours = await backend.pake({ algorithm: Alg.jpake, primitive: 0x01120100, hash: Alg.hash('sha256') });
  ours.setPassword(await backend.importKey(KeyType.password(), Buffer.from(PASSWORD)));
  ours.setRole(peerIsServer ? PAKE_ROLE.CLIENT : PAKE_ROLE.SERVER);
  for (const [round, steps] of ROUNDS.entries()) {
    // In TLS, each value has a length byte, and the server's second message first names the curve.
    const prefix = (isServer) => (round === 1 && isServer ? '030017' : '');
    let theirs = bytes((await peer.read()).slice(prefix(peerIsServer).length));
    for (const step of steps) {
      ours.input(step, theirs.subarray(1, 1 + theirs[0]));
      theirs = theirs.subarray(1 + theirs[0]);
    }
    const values = steps.map((step) => ours.output(step)).map((value) => hex([value.length]) + hex(value));
    peer.write(prefix(!peerIsServer) + values.join(''));
  }
  const derivation = await backend.derivation(Alg.tls12EcjpakeToPms);
  derivation.inputBytes(DERIVATION_STEP.SECRET, ours.sharedSecret());
  return hex(await derivation.outputBytes(32));
}

test.each([
  ['client', PASSWORD],
  ['server', PASSWORD],
  ['server', 'wrong horse'],
])('Mbed TLS as %s, with "%s", reaches our secret only by our password', async (role, password) => {
  const name = `${role}, ${password}`;
  const recordings = JSON.parse(fs.readFileSync(FIXTURE, 'utf8'));
  const isLive = 'MBEDTLS_JPAKE' in process.env;
  const peer = isLive ? livePeer((recordings[name] = []), role, password) : recordedPeer(recordings[name]);
  const ours = await premasterSecret(peer, role === 'server');
  const theirs = await peer.read();
  expect(theirs).toMatch(/^[0-9a-f]{64}$/);
  expect(ours === theirs).toBe(password === PASSWORD);
  if (isLive) fs.writeFileSync(FIXTURE, `${JSON.stringify(recordings, null, 2)}\n`);
});
