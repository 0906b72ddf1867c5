import { TrustwireError } from '../../common/error.js';
import { TimeSlice } from '../time-slice.js';
import { PatchWriter } from './patch-writer.js';
import { Planner } from './planner.js';

export const MAX_PATCH_INPUT_BYTES = 256 * 1024 * 1024;

export interface CreatePatchOptions {
  /** Writes every MOD operator, which patchers older than JojoDiff 0.8.4 need. The patch is larger. */
  readonly explicitMod?: boolean;
  /** Called with the bytes of `target` that are done, and its size. */
  readonly onProgress?: (done: number, total: number) => void;
}

/** Makes a JojoDiff patch that turns `source` into `target`. The same input gives the same patch. */
export async function createPatch(
  source: Uint8Array,
  target: Uint8Array,
  { explicitMod = false, onProgress }: CreatePatchOptions = {},
): Promise<Uint8Array> {
  if (Math.max(source.length, target.length) > MAX_PATCH_INPUT_BYTES) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `A patch can be made between files of at most ${MAX_PATCH_INPUT_BYTES} bytes.`,
    );
  }
  const slice = new TimeSlice();
  const planner = new Planner(source, target, explicitMod);
  for (const index of planner.indexes) {
    for (const steps = index.build(); !steps.next().done;) await slice.share();
  }
  while (planner.position < target.length) {
    planner.advance(256);
    onProgress?.(planner.position, target.length);
    await slice.share();
  }
  const writer = new PatchWriter(target, explicitMod);
  for (const [count, copy] of planner.copies().entries()) {
    writer.copy(copy);
    if (count % 1024 === 0) await slice.share();
  }
  return writer.finish();
}
