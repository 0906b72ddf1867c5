import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { recycle, takeBuffer } from '../../../protocols/runtime/spare-buffers.js';
import { FrameReader } from '../stream/frame-reader.js';
import { FrameWriter } from '../stream/frame-writer.js';

function written(frames) {
  const chunks = [];
  const writer = new FrameWriter({ write: (bytes) => chunks.push(bytes), cork() {}, uncork() {} });
  for (const { callId, first, second, body } of frames) writer.add(callId, first, second, body);
  writer.flush();
  return chunks;
}

test('a header is four little-endian words, and a batch of small frames is one write', () => {
  const frame = { callId: 0x01020304, first: -8, second: -133, body: Buffer.from('ab') };
  expect(written([frame, frame]).map((chunk) => chunk.toString('hex'))).toEqual([
    '0200000004030201f8ffffff7bffffff6162'.repeat(2),
  ]);
});

test('frames survive any cutting of the stream, any delay in reading it, and the reuse of its memory', () => {
  const body = fc.oneof(fc.nat(40), fc.nat(20_000)).map((size) => Buffer.alloc(size, `body of ${size}`));
  const frames = fc.array(
    fc.record({ callId: fc.integer(), first: fc.integer(), second: fc.integer(), body }),
  );
  const cuts = fc.array(
    fc.tuple(fc.oneof(fc.integer({ min: 1, max: 20 }), fc.integer({ min: 1, max: 9000 })), fc.boolean()),
  );
  const property = fc.property(frames, cuts, (sent, steps) => {
    const reader = new FrameReader();
    const received = [];
    let rest = Buffer.concat(written(sent));
    for (const [size, reads] of [...steps, [Infinity, true]]) {
      const chunk = Buffer.from(rest.subarray(0, size));
      reader.push(chunk);
      rest = rest.subarray(size);
      while (reads && reader.next()) received.push({ ...reader });
      reader.release();
      chunk.fill(0xee);
    }
    const summary = ({ callId, first, second, body }) => [callId, first, second, body.toString()];
    expect(received.map(summary)).toEqual(sent.map(summary));
    expect(reader.cutShort()).toBeUndefined();
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});

test('a sink that takes only part of each write at once still gets every byte in order', () => {
  const sizes = fc.array(fc.oneof(fc.nat(40), fc.nat(40_000)));
  const property = fc.property(sizes, fc.infiniteStream(fc.nat(50_000)), (lengths, room) => {
    const frames = lengths.map((size, callId) => ({
      callId,
      first: 0,
      second: 0,
      body: Buffer.alloc(size, callId),
    }));
    const [sent, queued] = [[], []];
    const drain = () => sent.push(Buffer.concat(queued.splice(0)));
    const writer = new FrameWriter({
      write: (bytes) => queued.push(bytes),
      cork() {},
      uncork() {},
      writeNow(head, body) {
        if (queued.length > 0) return 0;
        sent.push(Buffer.concat([head, body]).subarray(0, room.next().value));
        return sent.at(-1).length;
      },
    });
    for (const { callId, body } of frames) {
      writer.add(callId, 0, 0, body);
      if (callId % 2 === 0) writer.flush();
      if (callId % 3 === 0) drain();
    }
    writer.flush();
    drain();
    expect(Buffer.concat(sent).equals(Buffer.concat(written(frames)))).toBe(true);
  });
  fc.assert(property, { seed: 2, numRuns: 150 });
});

test('a body that waits in the sink is not lent to anyone else, even once its call is answered', () => {
  const queued = [];
  const writer = new FrameWriter({ write: (bytes) => queued.push(bytes), cork() {}, uncork() {} });
  const body = takeBuffer(20_000).fill('mine');
  writer.add(1, 0, 0, body);
  recycle(body);
  takeBuffer(20_000).fill('a secret');
  expect(queued[1].toString('latin1', 0, 8)).toBe('minemine');
});
