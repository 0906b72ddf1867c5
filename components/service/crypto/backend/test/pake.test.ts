import { expect, test } from '@jest/globals';
import { Alg, KeyType } from '../psa/builders.js';
import { expectStatus, flipped, hex, usual } from './backends.js';

const SUITE = { algorithm: Alg.jpake, primitive: 0x01120100, hash: Alg.hash('sha256') };
const ROUNDS = [
  [1, 2, 3, 1, 2, 3],
  [1, 2, 3],
];

async function side(password, user, peer) {
  const operation = await usual.pake(SUITE);
  operation.setPassword(await usual.importKey(KeyType.password(), Buffer.from(password)));
  operation.setUser(Buffer.from(user));
  if (peer) operation.setPeer(Buffer.from(peer));
  return operation;
}

async function exchange(first, second, change = (data) => data) {
  const [alice, bob] = [await side(first, 'alice', 'bob'), await side(second, 'bob', 'alice')];
  let count = 0;
  for (const steps of ROUNDS) {
    for (const step of steps) bob.input(step, change(alice.output(step), count++));
    for (const step of steps) alice.input(step, bob.output(step));
  }
  return [hex(alice.sharedSecret()), hex(bob.sharedSecret())];
}

test('the same password gives the same secret, and a wrong one gives different secrets', async () => {
  expect(new Set(await exchange('threadjpake', 'threadjpake')).size).toBe(1);
  expect(new Set(await exchange('threadjpake', 'threadjpakf')).size).toBe(2);
});

test.each([0, 1, 2, 5, 7, 8])('a change to message %i is INVALID_SIGNATURE', async (target) => {
  await expectStatus('INVALID_SIGNATURE', () =>
    exchange('a', 'a', (data, index) => (index === target ? flipped(data, -1) : data)),
  );
});

test('a proof is bound to the identity of its sender', async () => {
  const [carol, bob] = [await side('a', 'carol', 'bob'), await side('a', 'bob', 'alice')];
  await expectStatus('INVALID_SIGNATURE', () =>
    ROUNDS[1].forEach((step) => bob.input(step, carol.output(step))),
  );
});

test.each([
  ['BAD_STATE', 'a proof before its share', (operation) => operation.output(3)],
  [
    'BAD_STATE',
    'the second round before the input of the first',
    (operation) => [...ROUNDS[0], 1].forEach((step) => operation.output(step)),
  ],
  ['BAD_STATE', 'an input amid the outputs', (operation) => operation.input(1, operation.output(1))],
  ['BAD_STATE', 'an early secret', (operation) => operation.sharedSecret()],
  ['BAD_STATE', 'a second user', (operation) => operation.setUser(Buffer.from('x'))],
  ['INVALID_ARGUMENT', 'an unknown step', (operation) => operation.output(9)],
  ['INVALID_ARGUMENT', 'a short share', (operation) => operation.input(1, Buffer.alloc(64))],
  ['INVALID_ARGUMENT', 'one identity for both sides', async () => (await side('a', 'x', 'x')).output(1)],
  ['INVALID_ARGUMENT', 'a password of 0', () => side('\0', 'x', 'y')],
  ['BAD_STATE', 'no peer', async () => (await side('a', 'x')).output(1)],
  ['NOT_SUPPORTED', 'another curve', () => usual.pake({ ...SUITE, primitive: 0x01120180 })],
  ['INVALID_ARGUMENT', 'no hash', () => usual.pake({ ...SUITE, hash: 0 })],
])('%s for %s', async (status, _name, action) => {
  const operation = await side('a', 'alice', 'bob');
  await expectStatus(status, () => action(operation));
});
