import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { toHex } from '../../../common/bytes.js';
import type { TestContext } from '../../../testing/suite.js';
import { SecureStorage } from '../client/secure-storage.js';

/** A client, and a uid that nothing else uses, which is removed after the test. */
export function scratchObject(context: TestContext): { storage: SecureStorage; uid: bigint } {
  const storage = new SecureStorage(context.caller);
  // At 2^63 and above, a uid survives only where all 64 bits do.
  const uid = randomBytes(8).fill(0x80, 0, 1).readBigUInt64BE();
  context.cleanUp(() => storage.remove(uid).catch(() => undefined));
  return { storage, uid };
}

export async function assertBytes(
  reading: Promise<Uint8Array | undefined>,
  expected: Uint8Array | string,
): Promise<void> {
  const actual = await reading;
  assert.equal(actual && toHex(actual), toHex(Buffer.from(expected)));
}

export async function assertInfo(
  storage: SecureStorage,
  uid: bigint,
  capacity: number,
  size: number,
  flags: number,
): Promise<void> {
  const info = await storage.info(uid);
  assert.deepEqual([info.capacity, info.size, info.flags], [capacity, size, flags]);
}
