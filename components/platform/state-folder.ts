import { mkdir } from 'node:fs/promises';
import path from 'node:path';
import { syncDirectory, writeFileAtomic } from '../common/atomic-file.js';
import { codeOf, fileError, TrustwireError } from '../common/error.js';

const MAX_FILE_NAME = 200;

/** Creates a folder that only its owner may enter, durably. */
export async function makePrivateFolder(folder: string): Promise<void> {
  try {
    const first = await mkdir(folder, { recursive: true, mode: 0o700 });
    if (first === undefined) return;
    for (let made = folder; made.length >= first.length; made = path.dirname(made)) {
      await syncDirectory(path.dirname(made));
    }
  } catch (error) {
    throw fileError(`create the folder ${folder}`, error);
  }
}

/** Creates a private file, whole and durable. False, and no change, when it is there already. */
export async function createOnce(file: string, contents: Uint8Array): Promise<boolean> {
  await makePrivateFolder(path.dirname(file));
  try {
    await writeFileAtomic(file, contents, { mode: 0o600, exclusive: true });
    return true;
  } catch (error) {
    if (codeOf((error as Error).cause) === 'EEXIST') return false;
    throw error;
  }
}

/** Escapes as %XX all that could leave the folder, or collide where file names ignore letter case. */
export function fileNameOf(name: string): string {
  const escaped = name.replace(/[^a-z0-9_-]+/gu, (run) =>
    Buffer.from(run).toString('hex').replace(/../g, '%$&'),
  );
  if (escaped.length === 0 || escaped.length > MAX_FILE_NAME) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `A name must be 1 to ${MAX_FILE_NAME} characters long, counting 3 for each byte that is no lower-case letter, digit, - or _.`,
    );
  }
  return escaped;
}

export function nameOfFile(fileName: string): string {
  return decodeURIComponent(fileName);
}
