import { expect, test } from '@jest/globals';
import { NIL_UUID } from '../../../common/uuid.js';
import { SimulatedFlash } from '../simulated-flash.js';

const GEOMETRY = { blockSize: 16, blockCount: 16, programUnit: 32, eraseSize: 64 };
const filled = (length, value) => Buffer.alloc(length, value);

async function openFlash(options = {}) {
  const flash = new SimulatedFlash({ ...GEOMETRY, ...options });
  return [flash, await flash.open(NIL_UUID)];
}

test('enforces erase before write, the program unit and the erase size', async () => {
  const [flash, partition] = await openFlash();
  await partition.write(0, filled(32, 1));
  await expect(partition.write(0, filled(32, 0))).rejects.toMatchObject({ code: 'FLASH_ABUSE' });
  await expect(partition.write(3, filled(32, 0))).rejects.toMatchObject({ code: 'FLASH_ABUSE' });
  await expect(partition.erase(0, 2)).rejects.toMatchObject({ code: 'FLASH_ABUSE' });
  await partition.erase(0, 4);
  await partition.write(0, filled(32, 2));
  expect(flash.abuses).toHaveLength(3);
  expect([...flash.wear]).toEqual([1, 0, 0, 0]);
});

test('a cut keeps what was flushed, and loses, tears or reorders the rest', async () => {
  const [flash, partition] = await openFlash();
  await partition.write(0, filled(32, 1));
  await partition.flush();
  await partition.write(2, filled(32, 2));
  await partition.write(4, filled(32, 3));
  const stateOf = (bytes, value) =>
    bytes.equals(filled(32, value)) ? 'whole' : bytes.equals(filled(32, 0xff)) ? 'lost' : 'torn';
  const outcomes = new Set();
  for (let cut = 0; cut < 300; cut++) {
    const image = flash.afterPowerCut().image();
    outcomes.add(
      [1, 2, 3].map((value) => stateOf(image.subarray(value * 32 - 32, value * 32), value)).join(),
    );
  }
  expect(outcomes.size).toBe(9);
  expect([...outcomes].every((outcome) => outcome.startsWith('whole'))).toBe(true);
});

test('fails from the chosen operation until power returns', async () => {
  const [flash, partition] = await openFlash({ rewritable: true });
  flash.cutPowerAfter(3);
  await partition.write(0, filled(32, 1));
  await partition.write(0, filled(32, 6));
  await partition.flush();
  await expect(partition.write(2, filled(32, 2))).rejects.toMatchObject({ code: 'STORAGE_FAILURE' });
  await expect(partition.read(0, 1)).rejects.toMatchObject({ code: 'STORAGE_FAILURE' });
  flash.restorePower();
  expect([...(await partition.read(0, 2))]).toEqual([...filled(32, 6)]);
});
