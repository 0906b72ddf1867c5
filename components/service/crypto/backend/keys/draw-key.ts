// Makes a key from a source of bytes, as psa_key_derivation_output_key specifies for each key type.
import { andThen, type Awaitable } from '../../../../common/awaitable.js';
import { equalBytes } from '../../../../common/bytes.js';
import { clampMontgomery, scalarBound } from '../formats/groups.js';
import { increment, isLess } from '../formats/integer.js';
import { Key } from '../key.js';
import { isDh, isMontgomery, isWeierstrass, KEY_TYPE, type KeySpec } from '../psa/key-type.js';
import { keyLength } from './key-data.js';

export type Draw = (length: number) => Awaitable<Uint8Array>;

/** The 4 weak and 12 semi-weak keys (SP 800-67, section 3.3.2) each repeat a pair of these bytes. */
const DES_FIRST_HALF = [0x01, 0x1f, 0xe0, 0xfe];
const DES_SECOND_HALF = [0x01, 0x0e, 0xf1, 0xfe];

function isWeakDesKey(key: Uint8Array): boolean {
  const [c, d] = [key[0], key[1]].map((byte) => DES_SECOND_HALF[DES_FIRST_HALF.indexOf(byte)]);
  return Boolean(c && d) && equalBytes(key, Uint8Array.of(key[0], key[1], key[0], key[1], c, d, c, d));
}

function withOddParity(byte: number): number {
  let ones = 0;
  for (let bit = 1; bit < 8; bit++) ones ^= byte >> bit;
  return (byte & 0xfe) | (~ones & 1);
}

/** Draws until `accept`, which may change the bytes in place, takes them. */
function drawInto(target: Uint8Array, draw: Draw, accept: (bytes: Uint8Array) => boolean): Awaitable<void> {
  return andThen(draw(target.length), (bytes) => {
    target.set(bytes);
    bytes.fill(0);
    return accept(target) ? undefined : drawInto(target, draw, accept);
  });
}

function drawDes(target: Uint8Array, draw: Draw): Awaitable<void> {
  if (target.length === 0) return undefined;
  const first = drawInto(target.subarray(0, 8), draw, (bytes) => {
    bytes.forEach((byte, index) => (bytes[index] = withOddParity(byte)));
    return !isWeakDesKey(bytes);
  });
  return andThen(first, () => drawDes(target.subarray(8), draw));
}

function fill(key: Key, draw: Draw): Awaitable<void> {
  if (key.type === KEY_TYPE.DES) return drawDes(key.data, draw);
  return drawInto(key.data, draw, (bytes) => {
    if (isMontgomery(key.type)) clampMontgomery(bytes);
    if (!isWeierstrass(key.type) && !isDh(key.type)) return true;
    // Testing candidates: SP 800-56A, sections 5.6.1.1.4 and 5.6.1.2.2.
    bytes[0] &= 0xff >> (8 * bytes.length - key.bits);
    if (!isLess(bytes, scalarBound(key, 1n))) return false;
    increment(bytes);
    return true;
  });
}

/** For every type but RSA and public keys. It wipes what it draws. */
export function drawKey(spec: KeySpec, draw: Draw): Awaitable<Key> {
  const key = new Key(spec, new Uint8Array(keyLength(spec)));
  return andThen(fill(key, draw), () => key);
}
