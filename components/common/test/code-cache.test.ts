import { expect, test } from '@jest/globals';
import fs from 'node:fs';
import path from 'node:path';
import { scratchFolder } from '../../testing/test/scratch.js';
import { requireCached } from '../code-cache.js';

test('a cache is written once, and neither an outdated nor a damaged one is used', async () => {
  const folder = scratchFolder();
  const file = path.join(folder, 'bundle.cjs');
  const start = async (value) => {
    fs.writeFileSync(file, `module.exports = ${value};\n// ${String(value).repeat(64)}\n`);
    const bundle = requireCached(file);
    await bundle.saveCache();
    return bundle.exports;
  };
  expect(await start(1)).toBe(1);
  const cache = path.join(
    folder,
    fs.readdirSync(folder).find((name) => name.endsWith('.cache')),
  );
  const { ino } = fs.statSync(cache);
  expect([await start(1), fs.statSync(cache).ino]).toEqual([1, ino]);
  expect(await start(2)).toBe(2);
  fs.truncateSync(cache, 10);
  expect(await start(1)).toBe(1);
});
