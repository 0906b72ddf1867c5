import { afterAll } from '@jest/globals';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

const folders = [];
afterAll(() => folders.forEach((folder) => fs.rmSync(folder, { recursive: true, force: true })));

/** A new folder holding `files` (text, bytes, or an object as JSON), removed when the test file ends. */
export function scratchFolder(files = {}) {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'tw-')));
  folders.push(folder);
  for (const [name, contents] of Object.entries(files)) {
    const isRaw = typeof contents === 'string' || ArrayBuffer.isView(contents);
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), isRaw ? contents : JSON.stringify(contents, null, 2));
  }
  return folder;
}
