import assert from 'node:assert/strict';
import { createECDH, hkdfSync, pbkdf2Sync } from 'node:crypto';
import { assertFails } from '../../../testing/suite.js';
import { Alg, KeyType } from '../backend/psa/builders.js';
import { PAKE_ROLE } from '../backend/psa/steps.js';
import type { JpakeOperation } from '../client/pake.js';
import { assertBytes, type CryptoBench, cryptoSuite, hex } from './bench.js';

const HKDF = Alg.hkdf('sha256');
const PBKDF2 = Alg.pbkdf2Hmac('sha256');
const DERIVING = { type: KeyType.derive(), algorithm: HKDF, usage: ['derive'] } as const;
const EXPORTABLE = { type: KeyType.aes(128), usage: ['export'] } as const;
// RFC 5869, test case 1.
const SECRET = Buffer.alloc(22, 0x0b);
const PUBLIC = { salt: hex('000102030405060708090a0b0c'), info: hex('f0f1f2f3f4f5f6f7f8f9') };
const OUTPUT = hex('3cb25f25faacd57a90434f64d0362f2a2d2d0a90cf1a5a4c5db02d56ecc4c5bf34007208d5b887185865');

/** Runs both sides of an exchange, up to the point where each has its secret. */
async function exchange(bench: CryptoBench): Promise<JpakeOperation[]> {
  const names = ['client', 'server'];
  const sides = [];
  const password = await bench.import(
    { type: KeyType.password(), algorithm: Alg.jpake, usage: ['derive'] },
    'J01NME',
  );
  for (const [index, user] of names.entries()) {
    const side = await bench.crypto.startJpake({ password, user, peer: names[1 - index] });
    await bench.wire.pakeSetRole({ opHandle: side.opHandle, role: PAKE_ROLE.NONE });
    sides.push(side);
  }
  for (const shares of [2, 1]) {
    for (const [index, side] of sides.entries()) {
      for (let sent = 0; sent < shares; sent++) await sides[1 - index].input(await side.output());
    }
  }
  return sides;
}

export default cryptoSuite('derivation', {
  async 'HKDF gives bytes, or a key, in one call'(bench) {
    const { crypto } = bench;
    const inputs = { ...PUBLIC, secret: await bench.import(DERIVING, SECRET) };
    assertBytes(await crypto.deriveBytes(HKDF, inputs, OUTPUT.length), OUTPUT);
    assertBytes(
      await crypto.exportKey(await bench.own(crypto.deriveKey(HKDF, inputs, EXPORTABLE))),
      OUTPUT.subarray(0, 16),
    );
    await assertFails(crypto.deriveKey(HKDF, { ...PUBLIC, secret: SECRET }, EXPORTABLE), 'NOT_PERMITTED');
  },

  async 'successive outputs use up the capacity'(bench) {
    const { crypto } = bench;
    const derivation = await crypto.startDerivation(HKDF);
    await derivation.input({ ...PUBLIC, secret: await bench.import(DERIVING, SECRET) });
    await derivation.setCapacity(42);
    await assertFails(derivation.setCapacity(43), 'INVALID_ARGUMENT');
    assertBytes(await derivation.outputBytes(10), OUTPUT.subarray(0, 10));
    assertBytes(
      await crypto.exportKey(await bench.own(derivation.outputKey(EXPORTABLE))),
      OUTPUT.subarray(10, 26),
    );
    await derivation.verify(OUTPUT.subarray(26, 30));
    assert.equal(await derivation.capacity(), 12);
    await assertFails(derivation.outputBytes(13), 'INSUFFICIENT_DATA');
    assert.equal(await derivation.capacity(), 0);
    await derivation.abort();
    await assertFails(derivation.capacity(), 'BAD_STATE');
  },

  async 'a password that may only be verified yields no bytes'(bench) {
    const policy = { algorithm: PBKDF2, usage: ['verify-derivation'] } as const;
    const stored = pbkdf2Sync('open sesame', 'salt', 10, 32, 'sha256');
    const expected = await bench.import({ ...policy, type: KeyType.passwordHash() }, stored);
    async function check(text: string): Promise<void> {
      const password = await bench.import({ ...policy, type: KeyType.password() }, text);
      const inputs = { cost: 10, salt: 'salt', password };
      await assertFails(bench.crypto.deriveBytes(PBKDF2, inputs, 32), 'NOT_PERMITTED');
      const derivation = await bench.crypto.startDerivation(PBKDF2);
      await derivation.input(inputs);
      await derivation.verify(expected).finally(() => derivation.abort());
    }
    await check('open sesame');
    await assertFails(check('open barley'), 'INVALID_SIGNATURE');
  },

  async 'an agreement gives its secret raw, as a key, or to a derivation'(bench) {
    const { crypto } = bench;
    const key = await bench.generate({
      type: KeyType.ecc('secp256r1'),
      algorithm: Alg.ecdh,
      usage: ['derive'],
    });
    const peer = createECDH('prime256v1');
    const peerKey = peer.generateKeys();
    const shared = peer.computeSecret(await crypto.exportPublicKey(key));
    const expected = Buffer.from(hkdfSync('sha256', shared, '', '', 32));
    assertBytes(await crypto.agree(key, peerKey), shared);
    const secret = await bench.own(crypto.agreeKey(key, peerKey, DERIVING));
    assertBytes(await crypto.deriveBytes(HKDF, { secret }, 32), expected);
    await assertFails(crypto.agreeKey(key, peerKey, { type: KeyType.aes() }), 'INVALID_ARGUMENT');

    const derivation = await crypto.startDerivation(Alg.keyAgreement(Alg.ecdh, HKDF));
    await derivation.input({ secret: { key, peerKey }, info: '' });
    assertBytes(await derivation.outputBytes(32).finally(() => derivation.abort()), expected);
  },

  async 'J-PAKE gives both sides one secret'(bench) {
    const { crypto } = bench;
    const [client, server] = await exchange(bench);
    const derivation = await crypto.startDerivation(HKDF);
    await client.finishInto(derivation);
    await derivation.input({ info: '' });
    const secret = await bench.own(server.finishAsKey(DERIVING));
    const output = await derivation.outputBytes(32).finally(() => derivation.abort());
    assertBytes(output, await crypto.deriveBytes(HKDF, { secret }, 32));
    await assertFails(client.output(), 'BAD_STATE');
  },
});
