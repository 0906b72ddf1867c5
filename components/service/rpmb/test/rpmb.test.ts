import { describe, expect, test } from '@jest/globals';
import { createHmac } from 'node:crypto';
import fs from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { seededRandom } from '../../../common/seeded-random.js';
import { frame } from '../../../platform/framed-record.js';
import { EmulatedRpmbDevice } from '../backend/emulated-device.js';
import { blankImage, RpmbImage } from '../backend/rpmb-image.js';
import { AuthenticatedRpmb } from '../frontend/authenticated-rpmb.js';
import { RpmbCounter } from '../frontend/rpmb-counter.js';

const KEY = Buffer.alloc(32, 0x4b);
const hex = (bytes) => Buffer.from(bytes).toString('hex');
const blocks = (value, count = 1) => Buffer.alloc(256 * count, value);

/** A disk with a cache. A power cut keeps any pieces of the writes since the last sync. */
class Disk {
  unsynced = [];
  stepsLeft = Infinity;

  constructor(durable = blankImage(1)) {
    this.durable = durable;
    this.cached = Buffer.from(durable);
  }

  async read(offset, length) {
    return Buffer.from(this.cached.subarray(offset, offset + length));
  }

  async write(offset, bytes) {
    this.cached.set(bytes, offset);
    for (let at = 0; at < bytes.length; at += 128)
      this.unsynced.push([offset + at, Buffer.from(bytes.subarray(at, at + 128))]);
    this.#step();
  }

  async sync() {
    this.#step();
    for (const [offset, piece] of this.unsynced.splice(0)) this.durable.set(piece, offset);
  }

  cutPower(random) {
    const keptInTen = [0, 5, 9, 10][random(4)];
    for (const [offset, piece] of this.unsynced.splice(0))
      if (random(10) < keptInTen) this.durable.set(piece, offset);
    this.cached.set(this.durable);
  }

  #step() {
    if (this.stepsLeft-- <= 0) throw new Error('no power');
  }
}

async function openDevice(disk = new Disk()) {
  return new EmulatedRpmbDevice(await RpmbImage.open(disk, 'the image'));
}

async function programmed(disk) {
  const device = await openDevice(disk);
  await new AuthenticatedRpmb(device, KEY).programKey();
  return device;
}

describe('frames, at the offsets of JESD84', () => {
  const macOf = (frames) =>
    frames.reduce((hmac, bytes) => hmac.update(bytes.subarray(228)), createHmac('sha256', KEY)).digest('hex');
  function raw(fields) {
    const bytes = Buffer.alloc(512);
    for (const [offset, digits] of Object.entries(fields)) bytes.write(digits, Number(offset), 'hex');
    return bytes;
  }
  const signed = (...frames) => (frames.at(-1).write(macOf(frames), 196, 'hex'), frames);
  const RESULT = raw({ 510: '0005' });
  const send = async (device, frames, room = 1) =>
    Buffer.from(await device.exchange(Buffer.concat(frames), room));
  const nonce = 'c3'.repeat(16);

  test('program, write two blocks, read the counter and the blocks', async () => {
    const device = await openDevice();
    expect(hex(await send(device, [raw({ 510: '0002' })]))).toBe(hex(raw({ 508: '00070200' })));
    expect(hex(await send(device, [raw({ 196: hex(KEY), 510: '0001' }), RESULT]))).toBe(
      hex(raw({ 510: '0100' })),
    );
    const writes = signed(
      ...[1, 2].map((value) => raw({ 228: hex(blocks(value)), 504: '01020002', 510: '0003' })),
    );
    const expectReply = async (request, ...frames) =>
      expect(hex(await send(device, request, frames.length))).toBe(hex(Buffer.concat(signed(...frames))));
    await expectReply([...writes, RESULT], raw({ 500: '00000001', 504: '0102', 510: '0300' }));
    await expectReply([...writes, RESULT], raw({ 500: '00000001', 504: '0102', 508: '00030300' }));
    await expectReply([writes[0], RESULT], raw({ 500: '00000001', 504: '0102', 508: '00010300' }));
    await expectReply([raw({ 484: nonce, 510: '0002' })], raw({ 484: nonce, 500: '00000001', 510: '0200' }));
    const read = [1, 2].map((value) => ({
      228: hex(blocks(value)),
      484: nonce,
      504: '01020002',
      510: '0400',
    }));
    for (const count of ['0002', '0000'])
      await expectReply([raw({ 484: nonce, 504: `0102${count}`, 510: '0004' })], ...read.map(raw));
    await expectReply(
      [raw({ 484: nonce, 504: '02000001', 510: '0004' })],
      raw({ 484: nonce, 504: '0200', 508: '00040400' }),
    );
  });

  test('an exchange that is refused changes nothing', async () => {
    const device = await openDevice();
    await expect(send(device, [raw({ 196: hex(KEY), 510: '0001' }), RESULT], 0)).rejects.toMatchObject({
      code: 'BUFFER_TOO_SMALL',
    });
    expect(await new AuthenticatedRpmb(device, KEY).isProgrammed()).toBe(false);
  });

  test('a device whose write counter has run out can only be read', async () => {
    const image = blankImage(1);
    image.set(frame('TWRJ', Buffer.from(`feffffff00000100${hex(KEY)}`, 'hex')), 4096 + 12288);
    const rpmb = new AuthenticatedRpmb(await openDevice(new Disk(image)), KEY);
    await rpmb.write(0, blocks(1));
    await expect(rpmb.write(0, blocks(2))).rejects.toThrow('WRITE_FAILURE, and its write counter is used up');
    expect(hex(await rpmb.read(0, 1))).toBe(hex(blocks(1)));
  });
});

test('2,000 power cuts and crashes, during recovery too, keep data and counter together', async () => {
  const [disk, random] = [new Disk(), seededRandom(1)];
  await programmed(disk);
  let states = [{ data: blocks(0, 8), writeCounter: 0 }];
  for (let cut = 0; cut < 2000; cut++) {
    disk.stepsLeft = random(14);
    const failure = await (async () => {
      const image = await RpmbImage.open(disk, 'the image');
      const data = await image.read(0, 8);
      states = states.filter((state) => state.writeCounter === image.writeCounter && state.data.equals(data));
      if (states.length === 0 || !KEY.equals(image.key)) throw new Error(`cut ${cut} lost or tore a write`);
      for (;;) {
        const [address, written] = [random(6), blocks(random(256), 1 + random(3))];
        const next = {
          data: Buffer.from(states[0].data).fill(written, address * 256, address * 256 + written.length),
          writeCounter: image.writeCounter + 1,
        };
        states.push(next);
        await image.write(address, written);
        states = [next];
      }
    })().catch((error) => error);
    if (failure.message !== 'no power') throw failure;
    // A crash alone leaves the cache as it is.
    if (random(3) > 0) disk.cutPower(random);
  }
  expect(states[0].writeCounter).toBeGreaterThan(1000);
});

test('after a failed write the device refuses all until it is opened again', async () => {
  const disk = new Disk();
  const rpmb = new AuthenticatedRpmb(await programmed(disk), KEY);
  disk.stepsLeft = 1;
  await expect(rpmb.write(0, blocks(1))).rejects.toThrow('no power');
  disk.stepsLeft = Infinity;
  await expect(rpmb.read(0, 1)).rejects.toThrow('no power');
});

test('a damaged or short image is an error', async () => {
  for (const image of [
    Buffer.alloc(0),
    blankImage(1).subarray(0, -1),
    blankImage(1).fill(1, 14, 15),
    blankImage(1).fill(1, 4110, 4111),
  ]) {
    await expect(openDevice(new Disk(image))).rejects.toMatchObject({ code: 'DATA_CORRUPT' });
  }
});

test('an image in version 1 of the format opens', async () => {
  const image = gunzipSync(fs.readFileSync(new URL('fixtures/version-1.img.gz', import.meta.url)));
  const rpmb = new AuthenticatedRpmb(await openDevice(new Disk(image)), KEY);
  expect(Number(await new RpmbCounter(rpmb, 0).read())).toBe(42);
  expect(hex(await rpmb.read(510, 2))).toBe(hex(blocks(0x5a, 2)));
});

describe('the key holder, behind a faulty relay,', () => {
  async function relayed() {
    const device = await programmed();
    const relay = { pass: (frames, room) => device.exchange(frames, room) };
    const rpmb = new AuthenticatedRpmb(
      { exchange: (frames, room) => (relay.fault ?? relay.pass)(frames, room) },
      KEY,
    );
    await rpmb.write(0, blocks(1));
    return { relay, rpmb };
  }
  const refused = (call) => expect(call).rejects.toMatchObject({ code: 'INVALID_SIGNATURE' });

  test('refuses changed, cut and repeated answers', async () => {
    const { relay, rpmb } = await relayed();
    for (const offset of [196, 228, 484, 500, 504, 506, 508, 511]) {
      relay.fault = async (...request) =>
        (await relay.pass(...request)).map((byte, index) => byte ^ Number(index === offset));
      await refused(rpmb.read(0, 1));
    }
    relay.fault = async () => Buffer.alloc(0);
    await refused(rpmb.read(0, 1));
    for (const call of [() => rpmb.read(0, 1), () => rpmb.write(0, blocks(2))]) {
      relay.fault = undefined;
      await call();
      let first;
      relay.fault = (...request) => (first ??= relay.pass(...request));
      await call();
      await refused(call());
    }
  });

  test('refuses an answer about another block', async () => {
    const { relay, rpmb } = await relayed();
    relay.fault = (frames, room) => relay.pass(Buffer.from(frames).fill(1, 505, 506), room);
    await refused(rpmb.read(0, 1));
  });

  test('notices a lost write that arrives in place of the next', async () => {
    const { relay, rpmb } = await relayed();
    let lost;
    relay.fault = async (frames) => Promise.reject(new Error(`lost ${(lost = frames).length}`));
    await expect(rpmb.write(0, blocks(2))).rejects.toThrow('lost');
    relay.fault = (frames, room) => relay.pass(frames.length === lost.length ? lost : frames, room);
    await refused(rpmb.write(0, blocks(3)));
  });
});

test('holders of one key share a device, and another key opens nothing', async () => {
  const device = await programmed();
  const counters = [0, 1, 2].map((address) => new RpmbCounter(new AuthenticatedRpmb(device, KEY), address));
  await Promise.all(
    counters.flatMap((counter, index) => [1, 2, 3 + index].map((value) => counter.advanceTo(BigInt(value)))),
  );
  expect((await Promise.all(counters.map((counter) => counter.read()))).map(Number)).toEqual([3, 4, 5]);
  await expect(counters[0].advanceTo(2n)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  await expect(new AuthenticatedRpmb(device, Buffer.alloc(32)).programKey()).rejects.toThrow(
    'its key is not this one',
  );
});
