import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { writeFileAtomic } from '../../components/common/atomic-file.js';
import { codeOf, fileError } from '../../components/common/error.js';

export const SHIPPED_MANIFEST = new URL('in-process/manifest.json', import.meta.url);

function homeFolder(): string {
  const { TRUSTWIRE_HOME, XDG_STATE_HOME } = process.env;
  return (
    TRUSTWIRE_HOME || path.join(XDG_STATE_HOME || path.join(os.homedir(), '.local', 'state'), 'trustwire')
  );
}

/** The user's own copy of the shipped manifest. It is copied once, so a later release never moves their data. */
export async function defaultManifest(folder = homeFolder()): Promise<string> {
  const file = path.join(folder, 'manifest.json');
  try {
    if (await fs.stat(file).catch(() => undefined)) return file;
    await fs.mkdir(folder, { recursive: true, mode: 0o700 });
    await writeFileAtomic(file, await fs.readFile(SHIPPED_MANIFEST), { exclusive: true });
  } catch (error) {
    if (codeOf((error as Error).cause) !== 'EEXIST')
      throw fileError(`create the default deployment in ${folder}`, error);
  }
  return file;
}
