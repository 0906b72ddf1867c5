import { expect, test } from '@jest/globals';
import { scratchFolder } from '../../../testing/test/scratch.js';
import { Board } from '../../test/board.js';
import { release } from '../../test/firmware.js';
import { webServer } from '../../test/web-server.js';
import { publishUpdate } from '../publish.js';
import { pullUpdate } from '../pull.js';

const TEARS_PER_OPERATION = Number(process.env.TEARS_PER_OPERATION ?? 3);

/** Runs `work`, and gives boards as a cut might leave this one at each write, erase and flush. */
async function cutsDuring(board, work, tears) {
  const cuts = [];
  board.flash.onOperation = () => cuts.push(...Array.from({ length: tears }, () => board.afterPowerCut()));
  await work();
  board.flash.onOperation = undefined;
  expect(board.flash.abuses).toEqual([]);
  return cuts;
}

/** Which of `generations` runs, judged by the bytes in flash; -1 for any other or a mixture. */
async function generationOf(board, generations) {
  const running = await Promise.all(
    board.settings.names.map((name) => board.client.readImage(name, 0, 1 << 20)),
  );
  return generations.findIndex((images) => images.every((image, index) => image.equals(running[index])));
}

test.each([
  ['a full update', ['app'], ['app'], false],
  ['a delta update', ['app'], ['app'], true],
  ['a delta update of two components out of three', ['app', 'radio', 'config'], ['app', 'config'], true],
])('power cut at every write of %s', async (_name, names, updated, delta) => {
  const board = await Board.provisioned({ names });
  const [old, fresh] = [await release(2, { securityCounter: 1 }), await release(3, { securityCounter: 2 })];
  // The spare bank then holds release 1, which must never run again.
  await board.upgrade(Object.fromEntries(names.map((name) => [name, old])));
  const generations = [names.map(() => old), names.map((name) => (updated.includes(name) ? fresh : old))];
  const folder = scratchFolder();
  for (const name of updated) await publishUpdate(folder, fresh, { name, from: [old] });
  const { url } = await webServer(folder);

  const cuts = await cutsDuring(
    board,
    async () => {
      const { installed } = await pullUpdate(board.client, url, { delta });
      expect(installed.map(({ via }) => via)).toEqual(updated.map(() => (delta ? 'delta' : 'full')));
      await board.client.accept();
    },
    TEARS_PER_OPERATION,
  );

  const outcomes = new Set();
  let secondCutCount = 0;
  for (const [index, cut] of cuts.entries()) {
    const isSampled = index % TEARS_PER_OPERATION === 0;
    const secondCuts = await cutsDuring(cut, () => cut.powerOn(), isSampled ? 1 : 0);
    secondCutCount += secondCuts.length;
    outcomes.add(await generationOf(cut, generations));
    for (const second of secondCuts) outcomes.add(await generationOf(await second.powerOn(), generations));
    if (!isSampled) continue;
    if ((await cut.summary()).includes('trial')) await cut.client.accept();
    await cut.upgrade(Object.fromEntries(updated.map((name) => [name, fresh])));
    expect(await generationOf(await cut.powerOn(), generations)).toBe(1);
  }
  expect([...outcomes].sort()).toEqual([0, 1]);
  expect(Math.min(cuts.length / TEARS_PER_OPERATION, secondCutCount)).toBeGreaterThan(30);
});

test('power cut at every write of a rejection and of the boot that goes back', async () => {
  const board = await Board.provisioned();
  const generations = [[Buffer.from(await board.client.readImage(0, 0, 1 << 20))], [await release(2)]];
  await board.client.update({ app: generations[1][0] });
  await board.powerOn();
  const cuts = await cutsDuring(
    board,
    () => board.client.reject().then(() => board.powerOn()),
    TEARS_PER_OPERATION,
  );
  const outcomes = new Set();
  for (const cut of cuts) outcomes.add(await generationOf(await cut.powerOn(), generations));
  expect([...outcomes]).toEqual([0]);
});
