import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { once } from 'node:events';
import { createMailbox } from '../mailbox/mailbox.js';
import { MailboxStream } from '../mailbox/mailbox-stream.js';
import { Ring, RING_BYTES } from '../mailbox/ring.js';

function ringEnds() {
  const memory = new SharedArrayBuffer(RING_BYTES);
  return { memory, writer: new Ring(memory, 0), reader: new Ring(memory, 0) };
}

function read(ring) {
  const copy = Buffer.alloc(RING_BYTES);
  return copy.subarray(0, ring.read(copy));
}

test('a ring gives back exactly what it took, across its wrap', () => {
  const property = fc.property(
    fc.array(fc.tuple(fc.nat(300_000), fc.boolean()), { maxLength: 12 }),
    (steps) => {
      const { writer, reader } = ringEnds();
      const [taken, given] = [[], []];
      for (const [size, reads] of [...steps, [0, true]]) {
        const bytes = Buffer.alloc(size, `a run of ${size}`);
        taken.push(bytes.subarray(0, writer.write(bytes)));
        if (reads) given.push(read(reader));
      }
      expect(Buffer.concat(given).equals(Buffer.concat(taken))).toBe(true);
    },
  );
  fc.assert(property, { seed: 2, numRuns: 60 });
});

test('what was read does not change when the sender changes the shared memory', () => {
  const { memory, writer, reader } = ringEnds();
  writer.write(Buffer.from('checked'));
  const request = read(reader);
  new Uint8Array(memory).fill(0x58);
  expect(request.toString()).toBe('checked');
});

test('an offset outside the region is refused by both sides', () => {
  const { memory, writer, reader } = ringEnds();
  new Int32Array(memory).fill(RING_BYTES);
  expect(() => read(reader)).toThrow('outside its mailbox region');
  expect(() => writer.write(Buffer.alloc(1))).toThrow('outside its mailbox region');
});

test('a dispatcher closes its mailbox when the other side scribbles on it', async () => {
  const [own, theirs] = createMailbox();
  const stream = new MailboxStream(own).resume();
  new Int32Array(theirs.memory).fill(-7);
  theirs.port.postMessage(0);
  expect((await once(stream, 'error'))[0].message).toContain('outside its mailbox region');
});
