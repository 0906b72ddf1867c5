import assert from 'node:assert/strict';
import { createHash, createHmac, randomBytes } from 'node:crypto';
import { assertFails } from '../../../testing/suite.js';
import { Alg, KeyType } from '../backend/psa/builders.js';
import { assertBytes, cryptoSuite, hex } from './bench.js';

const SHA256 = Alg.hash('sha256');
// FIPS 180-2, appendix B.1.
const ABC = hex('ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad');
const HMAC = { type: KeyType.hmac(), algorithm: Alg.hmac('sha256'), usage: ['sign', 'verify'] } as const;
// RFC 4231, test case 2.
const QUESTION = 'what do ya want for nothing?';
const ANSWER = hex('5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843');

export default cryptoSuite('digests', {
  async 'a hash is computed and compared in one call'({ crypto }) {
    assertBytes(await crypto.hash(SHA256, 'abc'), ABC);
    await crypto.compareHash(SHA256, 'abc', ABC);
    await assertFails(crypto.compareHash(SHA256, 'abd', ABC), 'INVALID_SIGNATURE');
    await assertFails(crypto.compareHash(SHA256, 'abc', ABC.subarray(0, 31)), 'INVALID_SIGNATURE');
  },

  async 'the service says which driver serves an algorithm, and which it lacks'({ crypto }) {
    await crypto.hash(SHA256, '');
    assert(await crypto.driverFor(SHA256));
    assert.equal(await crypto.driverFor(SHA256 | 0xf0), undefined);
    await assertFails(crypto.hash(SHA256 | 0xf0, ''), 'NOT_SUPPORTED');
  },

  async 'a clone goes its own way'({ crypto }) {
    const hash = await crypto.startHash(SHA256);
    await hash.update('ab');
    const clone = await hash.clone();
    await Promise.all([hash.update('c'), clone.update('d')]);
    await hash.verify(ABC);
    assertBytes(await clone.finish(), createHash('sha256').update('abd').digest());
  },

  async 'input longer than one record is split'(bench) {
    const data = randomBytes(140_000);
    assertBytes(await bench.crypto.hash(SHA256, data), createHash('sha256').update(data).digest());
    const key = await bench.import(HMAC, 'Jefe');
    const tag = createHmac('sha256', 'Jefe').update(data).digest();
    assertBytes(await bench.crypto.mac(key, data), tag);
    await bench.crypto.verifyMac(key, data, tag);
  },

  async 'a handle that is unknown, ended or of another kind is BAD_STATE, and aborts'({ wire }) {
    const open = await wire.hashSetup({ alg: SHA256 });
    await assertFails(wire.macUpdate(open), 'BAD_STATE');
    await wire.macAbort(open);
    await wire.hashFinish(open);
    for (const operation of [open, { opHandle: 0 }]) {
      await assertFails(wire.hashUpdate(operation), 'BAD_STATE');
      const aborts = ['hash', 'mac', 'cipher', 'aead', 'keyDerivation', 'signature', 'pake'] as const;
      await Promise.all(aborts.map((family) => wire[`${family}Abort`](operation)));
    }
  },

  async 'a MAC is computed and checked, whole or truncated'(bench) {
    const { crypto } = bench;
    const key = await bench.import({ ...HMAC, algorithm: Alg.withMinTagLength(HMAC.algorithm, 16) }, 'Jefe');
    const cut = (bytes: number): { algorithm: number } => ({
      algorithm: Alg.withTagLength(HMAC.algorithm, bytes),
    });
    assertBytes(await crypto.mac(key, QUESTION), ANSWER);
    assertBytes(await crypto.mac(key, QUESTION, cut(16)), ANSWER.subarray(0, 16));
    await crypto.verifyMac(key, QUESTION, ANSWER.subarray(0, 20), cut(20));
    await assertFails(crypto.verifyMac(key, QUESTION, ANSWER.subarray(0, 20)), 'INVALID_SIGNATURE');
    await assertFails(crypto.mac(key, QUESTION, cut(15)), 'NOT_PERMITTED');
  },

  async 'a MAC set up to verify cannot sign'(bench) {
    const mac = await bench.crypto.startMac(
      await bench.import({ ...HMAC, usage: ['verify'] }, 'Jefe'),
      'verify',
    );
    await mac.update(QUESTION);
    await assertFails(mac.finish(), 'BAD_STATE');
    await assertFails(mac.verify(ANSWER), 'BAD_STATE');
  },

  async 'destroying a key fails the operations that use it'(bench) {
    const key = await bench.import(HMAC, 'Jefe');
    const mac = await bench.crypto.startMac(key, 'sign');
    await bench.crypto.destroyKey(key);
    await assertFails(mac.finish(), 'BAD_STATE');
  },
});
