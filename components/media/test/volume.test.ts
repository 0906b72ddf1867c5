import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setImmediate } from 'node:timers/promises';
import { MockBlockStore } from '../../service/block-storage/backend/mock-store.js';
import { RangeLock } from '../range-lock.js';
import { Volume } from '../volume.js';

async function openVolume(blockSize, blockCount) {
  const store = new MockBlockStore({ blockSize, blockCount });
  return { store, volume: new Volume(await store.open('client')) };
}

test('calls made all at once, through two volumes on a device of uneven speed, act as they would one by one', async () => {
  const call = fc.record({
    kind: fc.constantFrom('read', 'write', 'erase'),
    offset: fc.nat(64),
    length: fc.nat(32),
    side: fc.nat(1),
  });
  const property = fc.asyncProperty(
    fc.array(call, { minLength: 10, maxLength: 30 }),
    fc.infiniteStream(fc.nat(2)),
    async (calls, delays) => {
      const { partition } = (await openVolume(8, 12)).volume;
      const late = (method) => async (lba, argument) => {
        for (let turns = delays.next().value; turns > 0; turns--) await setImmediate();
        return partition[method](lba, argument);
      };
      const uneven = { ...partition, read: late('read'), write: late('write'), erase: late('erase') };
      const lock = new RangeLock();
      const volumes = [new Volume(uneven, lock), new Volume(uneven, lock)];
      const model = Buffer.alloc(96, 0xff);
      const outcomes = [...calls, { kind: 'read', offset: 0, length: 96, side: 0 }].map(
        async ({ kind, offset, length, side }, index) => {
          if (kind === 'read') {
            const expected = Buffer.from(model.subarray(offset, offset + length));
            return expected.equals(await volumes[side].read(offset, length));
          }
          const bytes = Buffer.from(
            Array.from({ length }, (_, at) => (kind === 'erase' ? 0xff : index * 7 + at)),
          );
          model.set(bytes, offset);
          await volumes[side][kind](offset, kind === 'erase' ? length : bytes);
          return true;
        },
      );
      return (await Promise.all(outcomes)).every(Boolean);
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 150 });
});

test('streams carry chunks of any size, write each block once and flush at the end', async () => {
  const { store, volume } = await openVolume(512, 4200);
  const data = randomBytes(2_100_000);
  const chunks = Array.from({ length: 300 }, (_, index) => data.subarray(index * 7000, (index + 1) * 7000));
  await pipeline(Readable.from(chunks), volume.createWriteStream({ offset: 100 }));
  const written = store.calls
    .filter((call) => call.operation === 'write')
    .reduce((sum, call) => sum + call.count, 0);
  expect(written).toBe(Math.ceil(2_100_100 / 512));
  expect(store.calls.at(-1).operation).toBe('flush');
  const expected = Buffer.concat([Buffer.of(0xff), data, Buffer.of(0xff)]);
  expect(
    expected.equals(await buffer(volume.createReadStream({ offset: 99, length: expected.length }))),
  ).toBe(true);
});

test('a range past the end is refused, and so is a stream that outgrows the volume', async () => {
  const { volume } = await openVolume(16, 4);
  await expect(volume.read(60, 5)).rejects.toThrow(
    '5 bytes at offset 60 do not fit the partition, which holds 64 bytes.',
  );
  await expect(volume.write(-1, Buffer.of(1))).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  await expect(pipeline(Readable.from([Buffer.alloc(65)]), volume.createWriteStream())).rejects.toThrow(
    'do not fit',
  );
  expect([...(await volume.read(0, 2))]).toEqual([0xff, 0xff]);
});

test('a failed call does not hold up the calls behind it', async () => {
  const { store, volume } = await openVolume(16, 4);
  store.fail({ operation: 'write', times: 1 });
  const results = await Promise.allSettled([volume.write(1, Buffer.of(1)), volume.write(2, Buffer.of(2))]);
  expect(results.map((result) => result.status)).toEqual(['rejected', 'fulfilled']);
  expect([...(await volume.read(1, 2))]).toEqual([0xff, 2]);
});
