import assert from 'node:assert/strict';
import { assertFails } from '../../../testing/suite.js';
import { Alg, KeyType } from '../backend/psa/builders.js';
import { Crypto } from '../client/crypto.js';
import { assertBytes, cryptoSuite, hex, spareId } from './bench.js';

const HMAC = { type: KeyType.hmac(256), algorithm: Alg.hmac('sha256'), usage: ['sign', 'verify'] } as const;
const SECRET = hex('00112233445566778899aabbccddeeff');

export default cryptoSuite('keys', {
  async 'an imported key is described, exported and destroyed'(bench) {
    const { crypto } = bench;
    const id = await bench.import(
      { type: KeyType.aes(), algorithm: Alg.gcm, usage: ['export', 'cache'] },
      SECRET,
    );
    const info = {
      id,
      type: KeyType.aes(128),
      algorithm: Alg.gcm,
      usage: ['export', 'cache'],
      lifetime: 'volatile',
    };
    assert.deepEqual(await crypto.keyInfo(id), info);
    assertBytes(await crypto.exportKey(id), SECRET);
    await assertFails(crypto.exportPublicKey(id), 'INVALID_ARGUMENT');
    await crypto.destroyKey(id);
    await assertFails(crypto.keyInfo(id), 'INVALID_HANDLE');
    await assertFails(crypto.destroyKey(id), 'INVALID_HANDLE');
    await crypto.destroyKey(0);
  },

  async 'a persistent key is listed, survives a purge, and is never replaced'(bench) {
    const { crypto } = bench;
    const id = await bench.generate({ ...HMAC, id: spareId() });
    const tag = await crypto.mac(id, 'text');
    await assertFails(crypto.generateKey({ ...HMAC, id }), 'ALREADY_EXISTS');
    await crypto.purgeKey(id);
    assert.equal((await crypto.listKeys()).find((key) => key.id === id)?.lifetime, 'persistent');
    await crypto.verifyMac(id, 'text', tag);
    await crypto.destroyKey(id);
    await assertFails(crypto.mac(id, 'text'), 'INVALID_HANDLE');
    assert(!(await crypto.listKeys()).some((key) => key.id === id));
  },

  async "another client's key is unknown, and its id is free"(bench) {
    const other = new Crypto(bench.context.otherClient());
    const ids = [await bench.generate(HMAC), await bench.generate({ ...HMAC, id: spareId() })];
    for (const id of ids) {
      await assertFails(other.mac(id, 'text'), 'INVALID_HANDLE');
      await assertFails(other.destroyKey(id), 'INVALID_HANDLE');
    }
    await other.generateKey({ ...HMAC, id: ids[1] });
    bench.context.cleanUp(() => other.destroyKey(ids[1]));
    await assertFails(
      other.verifyMac(ids[1], 'text', await bench.crypto.mac(ids[1], 'text')),
      'INVALID_SIGNATURE',
    );
  },

  async 'pipelined calls on one key take effect in order'(bench) {
    const { crypto } = bench;
    const id = await bench.generate({ ...HMAC, id: spareId() });
    const [first, , , , second] = await Promise.all([
      crypto.mac(id, 'text'),
      crypto.destroyKey(id),
      assertFails(crypto.mac(id, 'text'), 'INVALID_HANDLE'),
      crypto.generateKey({ ...HMAC, id }),
      crypto.mac(id, 'text'),
    ]);
    assert.notDeepEqual(first, second);
  },

  async 'attributes that make no sense are refused'({ wire }) {
    const good = { type: KeyType.raw().type, keyBits: 0, lifetime: 0, id: 0, policy: { usage: 0, alg: 0 } };
    for (const change of [
      { id: 1 },
      { lifetime: 1 },
      { lifetime: 1, id: 0x40000000 },
      { lifetime: 0xff, id: 1 },
      { lifetime: 0x100 },
      { keyBits: 64 },
      { policy: { usage: 0x8000_0000, alg: 0 } },
    ]) {
      await assertFails(
        wire.importKey({ attributes: { ...good, ...change }, data: SECRET }),
        'INVALID_ARGUMENT',
      );
    }
  },

  async 'a policy limits usage and algorithm'(bench) {
    const { crypto } = bench;
    const id = await bench.generate({ ...HMAC, usage: ['sign-message'] });
    const tag = await crypto.mac(id, 'text');
    await assertFails(crypto.verifyMac(id, 'text', tag), 'NOT_PERMITTED');
    await assertFails(crypto.mac(id, 'text', { algorithm: Alg.hmac('sha512') }), 'NOT_PERMITTED');
    await assertFails(crypto.exportKey(id), 'NOT_PERMITTED');
    await assertFails(crypto.copyKey(id, HMAC), 'NOT_PERMITTED');
  },

  async 'a copy permits only what both policies do'(bench) {
    const { crypto } = bench;
    const atLeast = (bytes: number): number => Alg.withMinTagLength(HMAC.algorithm, bytes);
    const source = await bench.generate({ ...HMAC, algorithm: atLeast(20), usage: ['sign', 'copy'] });
    const copy = await bench.own(
      crypto.copyKey(source, { algorithm: atLeast(16), usage: ['sign', 'export'] }),
    );
    const { algorithm, usage } = await crypto.keyInfo(copy);
    assert.deepEqual({ algorithm, usage }, { algorithm: atLeast(20), usage: ['sign'] });
    assertBytes(await crypto.mac(copy, 'text'), await crypto.mac(source, 'text'));
    await assertFails(
      crypto.copyKey(source, { algorithm: Alg.withTagLength(HMAC.algorithm, 16) }),
      'INVALID_ARGUMENT',
    );
  },

  async 'a key is wrapped as in RFC 3394, section 4.1'(bench) {
    const { crypto } = bench;
    const wrapping = { type: KeyType.aes(), algorithm: Alg.kw, usage: ['wrap', 'unwrap'] } as const;
    const kek = await bench.import(wrapping, hex('000102030405060708090a0b0c0d0e0f'));
    const exportable = { type: KeyType.aes(), usage: ['export'] } as const;
    const wrapped = await crypto.wrapKey(kek, await bench.import(exportable, SECRET));
    assertBytes(wrapped, '1fa68b0a8112b447aef34bd8fb5a7b829d3e862371d2cfe5');
    assertBytes(await crypto.exportKey(await bench.own(crypto.unwrapKey(kek, wrapped, exportable))), SECRET);
    await assertFails(crypto.wrapKey(kek, kek), 'NOT_PERMITTED');
    wrapped[0] ^= 1;
    await assertFails(crypto.unwrapKey(kek, wrapped, exportable), 'INVALID_SIGNATURE');
  },

  async 'random bytes have the length asked for, and differ'({ crypto, wire }) {
    for (const length of [0, 1, 70_000]) assert.equal((await crypto.random(length)).length, length);
    assert.notDeepEqual(await crypto.random(16), await crypto.random(16));
    await assertFails(wire.generateRandom({ size: 0x10000n }), 'INSUFFICIENT_MEMORY');
  },
});
