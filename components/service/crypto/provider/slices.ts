// Protobuf and MessagePack can carry megabytes in one call. Such input is worked through in slices,
// with other callers served in between.
import { setImmediate } from 'node:timers/promises';
import type { Awaitable } from '../../../common/awaitable.js';
import { TrustwireError } from '../../../common/error.js';

/** The most that a packed-C record holds. */
export const RECORD_LIMIT = 0xffff;
const SLICE = 0x10000;

async function mapSlices<T>(data: Uint8Array, each: (slice: Uint8Array) => T): Promise<T[]> {
  const results: T[] = [];
  for (let at = 0; at < data.length; at += SLICE) {
    results.push(each(data.subarray(at, at + SLICE)));
    await setImmediate();
  }
  return results;
}

export function absorb(into: { update(data: Uint8Array): void }, data: Uint8Array): Awaitable<void> {
  if (data.length <= SLICE) return into.update(data);
  return mapSlices(data, (slice) => into.update(slice)).then(() => undefined);
}

export function transform(
  by: { update(data: Uint8Array): Uint8Array },
  data: Uint8Array,
): Awaitable<Uint8Array> {
  if (data.length <= SLICE) return by.update(data);
  return mapSlices(data, (slice) => by.update(slice)).then((parts) => Buffer.concat(parts));
}

export function checkOutputLength(length: number | bigint): void {
  if (length <= RECORD_LIMIT) return;
  throw new TrustwireError(
    'INSUFFICIENT_MEMORY',
    `One call gives at most ${RECORD_LIMIT} bytes; ask for less.`,
  );
}
