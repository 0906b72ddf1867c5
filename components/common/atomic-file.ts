import { randomBytes } from 'node:crypto';
import { type FileHandle, link, open, rename, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { fileError } from './error.js';

export type FileContents = string | Uint8Array | AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export interface AtomicFileOptions {
  readonly mode?: number;
  /** Fail, with EEXIST as the error's cause, rather than replace a file. */
  readonly exclusive?: boolean;
}

export async function syncDirectory(directory: string): Promise<void> {
  const handle = await open(directory);
  await handle.sync().finally(() => handle.close());
}

/** Makes `file` appear whole and durable, or not at all. A function fills the open file itself. */
export async function writeFileAtomic(
  file: string,
  contents: FileContents | ((handle: FileHandle) => Promise<void>),
  { mode, exclusive }: AtomicFileOptions = {},
): Promise<void> {
  const directory = path.dirname(file);
  const temporary = path.join(directory, `.${randomBytes(6).toString('hex')}.partial`);
  try {
    const handle = await open(temporary, 'wx+', mode);
    try {
      await (typeof contents === 'function' ? contents(handle) : writeFile(handle, contents));
      await handle.sync();
    } finally {
      await handle.close();
    }
    await (exclusive ? link(temporary, file) : rename(temporary, file));
    await syncDirectory(directory);
  } catch (error) {
    throw fileError(`write ${file}`, error);
  } finally {
    await rm(temporary, { force: true }).catch(() => undefined);
  }
}
