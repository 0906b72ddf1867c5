import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { seededBytes } from '../../test/firmware.js';
import { applyPatch } from '../apply.js';
import { createPatch } from '../create.js';

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const DIGITS = hex('00 01 02 03 04 05 06 07 08 09');

async function applied(source, patch, options?) {
  const pieces = [];
  for await (const piece of applyPatch(source, patch, options)) pieces.push(piece);
  return Buffer.concat(pieces);
}

describe('applying', () => {
  test.each([
    ['nothing', '', ''],
    ['EQL, whose length byte is one less', 'a7a3 02', '000102'],
    ['MOD, which moves along the source', 'a7a6 aabb a7a3 01', 'aabb 0203'],
    ['INS, which does not', 'a7a5 aabb a7a3 01', 'aabb 0001'],
    ['DEL and BKT', 'a7a4 04 a7a3 01 a7a2 05 a7a3 00', '0506 01'],
    ['an escaped ESC, as one byte', 'a7a6 a7a7 a3 a7a3 00', 'a7a3 02'],
    ['ESC before a plain byte, as two', 'a7a6 a741 a7a3 00', 'a741 02'],
    ['MOD omitted at the start', 'aa a7a3 00', 'aa 01'],
    ['MOD omitted before an escaped ESC', 'a7a7 a7a3 00 a741', 'a7 01 a741'],
    ['MOD omitted after EQL, DEL and BKT', 'a7a3 00 aa a7a4 00 bb a7a2 01 cc a7a3 00', '00 aa bb cc 03'],
    ['MOD, not INS, after a length', 'a7a5 aa a7a3 00 bb a7a3 00', 'aa 00 bb 02'],
    ['data past the end of the source', 'a7a4 08 a7a6 aabbcc a7a2 0b a7a3 00', 'aabbcc 00'],
  ])('%s', async (_name, patch, expected) => {
    expect(await applied(DIGITS, hex(patch))).toEqual(hex(expected));
    expect(
      await applied(
        DIGITS,
        [...hex(patch)].map((byte) => Buffer.of(byte)),
        { bufferSize: 1 },
      ),
    ).toEqual(hex(expected));
  });

  test.each([
    ['fb', 252],
    ['fc00', 253],
    ['fcff', 508],
    ['fd01fd', 509],
    ['fe00010001', 65537],
  ])('the length %s is %i', async (bytes, length) => {
    const source = seededBytes(70000, 1);
    expect((await applied(source, hex(`a7a3 ${bytes}`))).equals(source.subarray(0, length))).toBe(true);
  });

  test('output that ends on a buffer boundary is exact with any buffer size', async () => {
    for (let bufferSize = 1; bufferSize <= 13; bufferSize++) {
      expect(await applied(DIGITS, hex('a7a3 09 a7a5 a741'), { bufferSize })).toEqual(
        Buffer.concat([DIGITS, hex('a741')]),
      );
    }
  });

  test.each([
    ['a7a3 0a', /reads 11 bytes at offset 0 of a source of 10/],
    ['a7a2 00 a7a3 00', /offset -1/],
    ['a7a3 fe ffffffff', /reads 4294967295 bytes/],
    ['a7a3 ff 0000000000000001', /64-bit length/],
    ...['a7', 'aa a7', 'a7a3', 'a7a4 fc', 'a7a2 fd00', 'a7a3 fe000000'].map((cut) => [cut, /cut short/]),
  ])('%s is refused', async (patch, message) => {
    await expect(applied(DIGITS, hex(patch))).rejects.toMatchObject({
      code: 'DATA_INVALID',
      message: expect.stringMatching(message),
    });
  });

  test('a small patch cannot build more than the limit', async () => {
    const patch = hex('a7a3 09 a7a2 09'.repeat(100));
    await expect(applied(DIGITS, patch, { maxSize: 999 })).rejects.toMatchObject({
      code: 'INSUFFICIENT_STORAGE',
    });
    expect(await applied(DIGITS, patch, { maxSize: 1000 })).toHaveLength(1000);
  });

  test('a source of any size is read, and given out, a buffer at a time', async () => {
    const [reads, progress] = [[], []];
    const source = {
      size: 2 ** 40,
      read: async (_offset, length) => (reads.push(length), Buffer.alloc(length)),
    };
    const sizes = [];
    const options = { bufferSize: 400, onProgress: (...counts) => progress.push(counts) };
    for await (const piece of applyPatch(source, hex('a7a4 fe7fffffff a7a3 fd03e8'), options))
      sizes.push(piece.length);
    expect([reads, sizes]).toEqual([
      [400, 400, 400],
      [400, 400, 200],
    ]);
    expect(progress.at(-1)).toEqual([12, 1000]);
  });
});

describe('creating', () => {
  const base = seededBytes(1000, 2);
  const part = (start, end?) => base.subarray(start, end);

  test.each([
    ['no change', base, 'a7a3 fd03e8'],
    ['a changed byte', Buffer.concat([part(0, 100), hex('00'), part(101)]), 'a7a3 63 00 a7a3 fd0383'],
    ['an insertion', Buffer.concat([part(0, 100), hex('0000'), part(100)]), 'a7a3 63 a7a5 0000 a7a3 fd0384'],
    ['a deletion', Buffer.concat([part(0, 100), part(700)]), 'a7a3 63 a7a4 fd0258 a7a3 fc2f'],
    ['swapped parts', Buffer.concat([part(900), part(0, 100)]), 'a7a4 fd0384 a7a3 63 a7a2 fd03e8 a7a3 63'],
    ['escape bytes', hex('a7 41 a7 a3 a7 a7'), 'a7 41 a7a7 a3 a7a7 a7a7'],
    ['an empty file', hex(''), ''],
  ])('%s takes the fewest bytes that the format allows', async (_name, target, expected) => {
    expect(await createPatch(base, target)).toEqual(hex(expected));
  });

  test('writes MOD out for older patchers', async () => {
    const target = Buffer.concat([hex('00'), part(1, 100), hex('00')]);
    expect(await createPatch(base, target, { explicitMod: true })).toEqual(hex('a7a6 00 a7a3 62 a7a6 00'));
  });

  test('any edit of any source comes back, in both dialects and with any buffer', async () => {
    const bytes = fc.uint8Array({ min: 0xa1, max: 0xa8, maxLength: 600, size: 'max' });
    const edits = fc.array(fc.tuple(fc.nat(600), fc.nat(600), fc.uint8Array({ min: 0xa1, max: 0xa8 })));
    const property = fc.asyncProperty(
      bytes,
      edits,
      fc.boolean(),
      fc.integer({ min: 1, max: 700 }),
      async (source, parts, explicitMod, bufferSize) => {
        const target = Buffer.concat(
          parts.flatMap(([at, length, data]) => [source.subarray(at, at + length), data]),
        );
        return (
          await applied(source, await createPatch(source, target, { explicitMod }), { bufferSize })
        ).equals(target);
      },
    );
    await fc.assert(property, { seed: 7, numRuns: 100 });
  });

  test('finds moved blocks in repetitive data, and lets other work run meanwhile', async () => {
    const source = seededBytes(1 << 19, 3).map((byte) => byte & 1);
    const target = Buffer.concat(
      [5, 2, 7, 0, 3, 6, 1, 4].map((block) => source.subarray(block << 16, (block + 1) << 16)),
    );
    let turns = 0;
    const timer = setInterval(() => turns++, 1);
    const patch = await createPatch(source, target).finally(() => clearInterval(timer));
    // A move and a copy, of at most 7 bytes each, for every block.
    expect(patch.length).toBeLessThanOrEqual(8 * 14);
    expect((await applied(source, patch)).equals(target)).toBe(true);
    expect(turns).toBeGreaterThan(0);
  });
});
