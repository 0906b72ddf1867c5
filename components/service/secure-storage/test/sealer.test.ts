import { expect, test } from '@jest/globals';
import { gcm } from '@noble/ciphers/aes.js';
import { chacha20poly1305 } from '@noble/ciphers/chacha.js';
import fc from 'fast-check';
import { createHmac } from 'node:crypto';
import { keyOf } from '../backend/record-key.js';
import { Sealer } from '../backend/sealer.js';
import { OWNERS } from './flash-rig.mjs';

const SECRET = Buffer.alloc(32, 9);
const KEY = keyOf(OWNERS[0], 5n);
const sealerFor = (sealing) => new Sealer(sealing, () => SECRET);
const object = (flags = 0) => ({ flags, size: 6, bytes: Buffer.from('secret\0\0') });

test.each([
  ['chacha20-poly1305', 1, chacha20poly1305],
  ['aes-gcm', 2, gcm],
])('noble opens a record sealed with %s, following the documented format', (sealing, number, cipher) => {
  const { stamp, value } = sealerFor(sealing).seal(KEY, object(1));
  const name = Buffer.from(`0${number}${OWNERS[0].replaceAll('-', '')}0000000000000005`, 'hex');
  const key = createHmac('sha256', SECRET).update(name).digest();
  const header = Uint8Array.of(1, number, 1, 6, 0, 0, 0);
  expect([...value.subarray(0, 7)]).toEqual([...header]);
  const opened = cipher(Uint8Array.from(key), Uint8Array.from(Buffer.from(stamp, 'hex')), header).decrypt(
    Uint8Array.from(value.subarray(7)),
  );
  expect(Buffer.from(opened).toString()).toBe('secret\0\0');
});

test('only the no-confidentiality flag leaves data readable', () => {
  const sealer = sealerFor('chacha20-poly1305');
  expect([0, 2].map((flags) => sealer.seal(KEY, object(flags)).value.includes('secret'))).toEqual([
    false,
    true,
  ]);
});

test('no change to a record opens', () => {
  const change = fc.record({
    sealing: fc.constantFrom('chacha20-poly1305', 'aes-gcm'),
    flags: fc.nat(7),
    at: fc.nat(30),
    mask: fc.integer({ min: 1, max: 255 }),
  });
  const property = fc.property(change, ({ sealing, flags, at, mask }) => {
    const sealer = sealerFor(sealing);
    const { stamp, value } = sealer.seal(KEY, object(flags));
    const changed = Buffer.from(value).fill(value[at] ^ mask, at, at + 1);
    const opens = (bytes) => sealer.opens(KEY, { stamp, value: bytes });
    return opens(value) && !opens(changed) && !opens(value.subarray(0, at));
  });
  fc.assert(property, { seed: 1, numRuns: 400 });
});

test('a record is bound to its owner, its uid and its stamp, and must be sealed', () => {
  const sealer = sealerFor('aes-gcm');
  const record = sealer.seal(KEY, object());
  const unsealed = sealerFor('none').seal(KEY, { flags: 0, size: 32, bytes: Buffer.alloc(32) });
  const attempts = [
    [keyOf(OWNERS[1], 5n), record],
    [keyOf(OWNERS[0], 6n), record],
    [KEY, { ...record, stamp: unsealed.stamp }],
    [KEY, unsealed],
  ];
  for (const [key, moved] of attempts) expect(sealer.tryOpen(key, moved)).toBe('INVALID_SIGNATURE');
  expect(sealerFor('chacha20-poly1305').opens(KEY, record)).toBe(true);
});

test('nonces do not repeat, across sealers either', () => {
  const stamps = Array.from({ length: 600 }, () => sealerFor('none').seal(KEY, object()).stamp);
  expect(new Set(stamps).size).toBe(600);
});
