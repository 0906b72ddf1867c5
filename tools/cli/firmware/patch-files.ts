import { readSync } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { fileError } from '../../../components/common/error.js';
import {
  applyPatch,
  type ApplyPatchOptions,
  type PatchSource,
} from '../../../components/firmware/patch/apply.js';
import { MAX_PATCH_INPUT_BYTES } from '../../../components/firmware/patch/create.js';
import { openInput, readInput } from '../kit/input.js';
import { writeOutput } from '../kit/output.js';
import { progressBar } from '../kit/progress.js';

/** A name that does not exist counts as a file, since that is what writing to it makes. */
async function isStream(file: string): Promise<boolean> {
  return file === '-' || (await stat(file).catch(() => undefined))?.isFile() === false;
}

async function openSource(file: string): Promise<PatchSource & AsyncDisposable> {
  if (await isStream(file)) {
    const bytes = await readInput(file, MAX_PATCH_INPUT_BYTES);
    return {
      size: bytes.length,
      read: (at, length) => bytes.subarray(at, at + length),
      [Symbol.asyncDispose]: async () => {},
    };
  }
  const handle = await open(file).catch((error: unknown) => {
    throw fileError(`read ${file}`, error);
  });
  let buffer = Buffer.alloc(0);
  return {
    size: (await handle.stat()).size,
    // A patch may seek millions of times, and the command has nothing else to do meanwhile.
    read(offset, length) {
      if (buffer.length < length) buffer = Buffer.allocUnsafe(length);
      return buffer.subarray(0, readSync(handle.fd, buffer, 0, length, offset));
    },
    [Symbol.asyncDispose]: () => handle.close(),
  };
}

/** Resolves to the size of the result. `newFile` may be `oldFile`, since it is replaced only when whole. */
export async function applyPatchFile(
  oldFile: string,
  patchFile: string,
  newFile: string,
  options: ApplyPatchOptions,
): Promise<number> {
  await using source = await openSource(oldFile);
  const progress = progressBar('Patching');
  // What goes to a stream cannot be taken back, so the patch is tried before anything is written.
  const isTriedFirst = await isStream(newFile);
  const held =
    isTriedFirst && (await isStream(patchFile))
      ? await readInput(patchFile, 2 * MAX_PATCH_INPUT_BYTES)
      : undefined;
  let size = 0;
  async function* run(): AsyncGenerator<Uint8Array> {
    const patch = held ? { size: held.length, chunks: held } : await openInput(patchFile);
    yield* applyPatch(source, patch.chunks, {
      ...options,
      onProgress(done, written) {
        size = written;
        progress.update(done, patch.size);
      },
    });
  }
  try {
    if (isTriedFirst) for (const pieces = run(); !(await pieces.next()).done;);
    await writeOutput(newFile, run());
  } finally {
    progress.finish();
  }
  return size;
}
