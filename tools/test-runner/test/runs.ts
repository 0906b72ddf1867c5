import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { emptyManifest, trustwire } from '../../../deployments/test/harness.js';

/** Protected storage in a folder, with one listener for each of two clients. */
export function storageManifest(properties = {}, root = {}) {
  const store = { compatible: 'trustwire,directory-store', path: 'objects' };
  const services = { ps: { compatible: 'trustwire,protected-storage', store, ...properties } };
  return { ...emptyManifest(), services, ...root };
}

/** Runs `trustwire test --json` in one encoding. `report` is undefined where nothing was printed. */
export async function runJson(args, options) {
  const result = await trustwire(['test', ...args, '--json', '--encoding', 'packed-c'], options);
  return { ...result, report: result.stdout ? JSON.parse(result.stdout) : undefined };
}

export const outcomes = ({ tests }) => tests.map(({ name, via, state }) => `${name}, ${via}: ${state}`);

/** Every name under a folder, with the time of its last change and the hash of each file. */
export function snapshot(folder) {
  return ['.', ...fs.readdirSync(folder, { recursive: true }).sort()].map((name) => {
    const file = path.join(folder, name);
    const stats = fs.lstatSync(file);
    const hash = stats.isFile() ? createHash('sha256').update(fs.readFileSync(file)).digest('hex') : '';
    return `${name} ${stats.mtimeMs} ${hash}`;
  });
}
