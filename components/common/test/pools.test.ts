import { expect, test } from '@jest/globals';
import { recycle, retain, takeBuffer } from '../../../protocols/runtime/spare-buffers.js';
import { randomBytes } from '../random.js';

const LENGTH = 20_011;

test('a recycled buffer is lent again, and recycling it twice does not lend it to two', () => {
  const first = takeBuffer(LENGTH);
  recycle(first);
  const second = takeBuffer(LENGTH);
  recycle(first);
  expect(second.buffer).toBe(first.buffer);
  expect(takeBuffer(LENGTH).buffer).not.toBe(second.buffer);
});

test('a retained buffer, or one that was never lent, is left alone', () => {
  const [kept, own] = [takeBuffer(LENGTH), Buffer.alloc(LENGTH)];
  retain(kept);
  [kept, own].forEach(recycle);
  expect([kept.buffer, own.buffer]).not.toContain(takeBuffer(LENGTH).buffer);
});

test('short random values never repeat or run out, and share memory with nothing', () => {
  const values = Array.from({ length: 3000 }, (_, index) => randomBytes(12 + (index % 60)));
  for (const end of [(value) => value.subarray(0, 8), (value) => value.subarray(-8)])
    expect(new Set(values.map((value) => end(value).toString('hex'))).size).toBe(values.length);
  expect(values.filter((value) => value.buffer.byteLength !== value.length)).toEqual([]);
});
