import { describe, expect, test } from '@jest/globals';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { crc32 } from 'node:zlib';
import { guidToBytes } from '../../../common/uuid.js';
import { Board, guid, metadataOffset, slotOffset, typeOf } from '../../test/board.js';
import { release, STRANGER } from '../../test/firmware.js';
import { resume } from '../boot-loader.js';
import { decodeBootState, encodeBootState } from '../boot-state.js';

const hex = (text) => Buffer.from(text.replace(/\s/g, ''), 'hex');
const problemsOf = async (board) => (await board.client.status()).bootProblems.join(' ');

async function program(board, offset, bytes) {
  const disk = await board.flash.open('test');
  const padded = Buffer.alloc(Math.ceil(bytes.length / 512) * 512, 0xff);
  padded.set(bytes);
  await disk.erase(offset / disk.blockSize, padded.length / disk.blockSize);
  await disk.write(offset / disk.blockSize, padded);
  await disk.flush();
}

function withCrc(...parts) {
  const bytes = Buffer.concat([Buffer.alloc(4), ...parts]);
  bytes.writeUInt32LE(crc32(bytes.subarray(4)));
  return bytes;
}

/** The DEN0118 entry of component 0. */
function entry(accepted0, accepted1) {
  const bank = (number, accepted) => [guidToBytes(guid(number)), hex(`0${accepted}000000 00000000`)];
  return Buffer.concat([
    guidToBytes(typeOf(0)),
    guidToBytes(guid(99)),
    ...bank(2, accepted0),
    ...bank(3, accepted1),
  ]);
}

/** A board whose banks and metadata another program wrote. */
async function flashed(metadata, images = [1, 2]) {
  const board = new Board();
  for (const [bank, image] of images.entries())
    await program(board, slotOffset(0, bank), typeof image === 'number' ? await release(image) : image);
  if (metadata) for (const copy of [0, 1]) await program(board, metadataOffset(copy), metadata);
  return board.powerOn();
}

describe('metadata', () => {
  const V2 = withCrc(
    hex('02000000 01000000 00000000 78000000 2000 0000 fcfcffff 00000000  02 00 0100 5000 1800'),
    entry(1, 1),
  );

  test('version 1 is read, and both copies become version 2', async () => {
    const board = await flashed(withCrc(hex('01000000 01000000 00000000'), entry(1, 1)));
    expect(await board.summary()).toBe('2 ready');
    for (const copy of [0, 1])
      expect(board.flash.image().subarray(metadataOffset(copy)).subarray(0, V2.length)).toEqual(V2);
  });

  test.each([
    ['version 1', withCrc(hex('01000000 01000000 00000000'), entry(1, 0))],
    [
      'version 2 with no store description',
      withCrc(hex('02000000 01000000 00000000 20000000 2000 0000 fcfeffff 00000000')),
    ],
  ])('a bank that %s leaves unaccepted gets a trial', async (_name, metadata) => {
    const board = await flashed(metadata);
    expect(await board.summary()).toBe('2 trial');
    expect(await (await board.powerOn()).summary()).toBe('1 failed');
  });

  test.each([0, 1])('damage anywhere in copy %i is repaired from the other', async (copy) => {
    const board = await flashed(V2);
    const intact = board.flash.image();
    for (let at = 0; at < V2.length + 24; at += 3) {
      board.flash.flip(metadataOffset(copy) + at);
      await board.powerOn();
      expect(board.flash.image().equals(intact)).toBe(true);
    }
  });

  test('with no metadata, a bank that verifies boots, and no counter shuts the other out', async () => {
    const board = await flashed(undefined, [await release(2, { securityCounter: 5 }), 1]);
    expect(await board.summary()).toBe('1 ready');
    expect(board.counters.size).toBe(0);
  });

  test('the first stored format still opens', () => {
    const stored = hex(fs.readFileSync(new URL('fixtures/metadata-1.hex', import.meta.url), 'utf8'));
    const { state } = decodeBootState(stored, [typeOf(0)]);
    expect(state).toMatchObject({
      active: 0,
      previous: 1,
      bankStates: [0xfc, 0xfe],
      trialBoots: 2,
      components: [{ state: 'rejected', error: -7 }],
    });
    expect(
      encodeBootState(state, [{ type: typeOf(0), location: guid(99), partitions: [guid(2), guid(3)] }]),
    ).toEqual(stored);
  });
});

describe('booting', () => {
  test('a blank device runs nothing and takes an update', async () => {
    const board = await new Board().powerOn();
    expect([await board.summary(), board.measured.size]).toEqual(['none ready', 0]);
    await board.upgrade({ app: await release(1) });
    expect(await board.summary()).toBe('1 updated');
  });

  test('measures the signed bytes, and writes nothing on an ordinary boot', async () => {
    const board = await Board.provisioned();
    const counts = { ...board.flash.counts };
    await board.powerOn();
    const digest = createHash('sha256')
      .update((await release(1)).subarray(0, 512 + 3020))
      .digest();
    expect(board.measured.get('app')).toMatchObject({ digest, version: '1.0.0+0' });
    expect(board.flash.counts).toEqual(counts);
  });

  test('goes back when the trial boots are used up', async () => {
    const board = await Board.provisioned({ trialBoots: 2 });
    await board.client.update({ app: await release(2, { securityCounter: 9 }) });
    const seen = [];
    for (let boots = 0; boots < 3; boots++) seen.push(await (await board.powerOn()).summary());
    expect(seen).toEqual(['2 trial', '2 trial', '1 failed']);
    expect(await problemsOf(board)).toMatch(/not accepted in 2 trial boots/);
    expect(board.measured.get('app').version).toBe('1.0.0+0');
  });

  test('a restart of the service alone is no boot', async () => {
    const board = await Board.provisioned();
    await board.client.update({ app: await release(2) });
    expect(await (await board.powerOn(resume)).summary()).toBe('1 staged');
    await board.powerOn();
    expect(await (await board.powerOn(resume)).summary()).toBe('2 trial');
  });

  test('keeps unaccepted firmware when there is nothing to go back to', async () => {
    const board = await Board.provisioned();
    await board.client.update({ app: await release(2) });
    await board.powerOn();
    board.flash.flip(slotOffset(0, 1) + 600);
    expect(await (await board.powerOn()).summary()).toBe('2 trial');
    await expect(board.client.reject()).rejects.toThrow(/no earlier firmware/);
  });

  test.each([
    [
      'a changed byte',
      async (board) => board.flash.flip(slotOffset(0, 0) + 600),
      -149,
      /does not match its hash/,
    ],
    [
      'a wrong key',
      async (board) => program(board, slotOffset(0, 0), await release(2, { key: STRANGER.privateKey })),
      -149,
      /another key/,
    ],
    [
      'no signature',
      async (board) => program(board, slotOffset(0, 0), await release(2, { key: null })),
      -149,
      /not signed/,
    ],
    [
      'a lower counter',
      async (board) => program(board, slotOffset(0, 0), await release(2, { securityCounter: 2 })),
      -133,
      /security counter 2/,
    ],
  ])('passes over an installed image with %s', async (_name, tamper, error, message) => {
    const board = await Board.provisioned({}, { securityCounter: 3 });
    await board.client.update({ app: await release(2, { securityCounter: 3 }) });
    await tamper(board);
    await board.powerOn();
    expect(await board.client.query(0)).toMatchObject({
      state: 'failed',
      error,
      image: { version: '1.0.0+0' },
    });
    expect(await problemsOf(board)).toMatch(message);
  });

  test.each([
    [0, '1 failed'],
    [1, 'none updated'],
  ])('damaged accepted firmware with counter %i leaves "%s"', async (securityCounter, summary) => {
    const board = await Board.provisioned();
    await board.upgrade({ app: await release(2, { securityCounter }) });
    board.flash.flip(slotOffset(0, 0) + 600);
    expect(await (await board.powerOn()).summary()).toBe(summary);
    await board.upgrade({ app: await release(3, { securityCounter }) });
    expect(await board.summary()).toBe('3 updated');
  });
});
