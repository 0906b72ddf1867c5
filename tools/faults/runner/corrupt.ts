import { inspect, types } from 'node:util';

import type { Random } from '../../../components/common/seeded-random.js';

const SHOWN_LENGTH = 24;

type Corruption = 'cleared' | 'bit';

/** The corruptions that would change a value. A promise has none: its result is corrupted where it is used. */
export function corruptionsOf(value: unknown): Corruption[] {
  if (typeof value === 'boolean') return ['bit'];
  if (typeof value === 'number' || typeof value === 'bigint') return value ? ['cleared', 'bit'] : ['bit'];
  if (typeof value === 'string' || types.isUint8Array(value))
    return value.length > 0 ? ['cleared', 'bit'] : [];
  if (Array.isArray(value)) return value.length > 0 ? ['cleared'] : [];
  return typeof value === 'object' && value !== null && !types.isPromise(value) ? ['cleared'] : [];
}

/** Flips one of the bits in use, or the next above them. */
function flipInteger(value: bigint, random: Random): bigint {
  const width = value === 0n ? 0 : value.toString(2).length;
  return value ^ (1n << BigInt(random(width + 1)));
}

/** Never changes `value` itself, which may be shared with later runs. */
export function corrupt(value: unknown, corruption: string, random: Random): unknown {
  const isCleared = corruption === 'cleared';
  if (typeof value === 'boolean') return !value;
  if (typeof value === 'bigint') return isCleared ? 0n : flipInteger(value, random);
  if (typeof value === 'number') {
    if (isCleared) return 0;
    return Number.isFinite(value) ? Number(flipInteger(BigInt(Math.trunc(value)), random)) : 1;
  }
  if (typeof value === 'string') {
    if (isCleared) return '';
    const at = random(value.length);
    return value.slice(0, at) + String.fromCharCode(value.charCodeAt(at) ^ 1) + value.slice(at + 1);
  }
  if (types.isUint8Array(value)) {
    const copy = Buffer.isBuffer(value) ? Buffer.from(value) : Uint8Array.from(value);
    if (isCleared) return copy.fill(0);
    copy[random(copy.length)] ^= 1 << random(8);
    return copy;
  }
  return Array.isArray(value) ? [] : undefined;
}

function show(value: unknown): string {
  if (Array.isArray(value)) return `an array of ${value.length}`;
  return typeof value === 'object' ? 'an object' : inspect(value, { maxStringLength: SHOWN_LENGTH * 2 });
}

export function describeChange(before: unknown, after: unknown): string {
  if (!types.isUint8Array(before) || !types.isUint8Array(after))
    return `${show(before)} became ${show(after)}`;
  if (after.every((byte) => byte === 0)) return `${before.length} bytes became zeros`;
  const at = before.findIndex((byte, index) => byte !== after[index]);
  return `byte ${at} of ${before.length} had bit ${Math.log2(before[at] ^ after[at])} flipped`;
}
