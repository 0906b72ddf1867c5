import { pipeline } from 'node:stream/promises';
import { TrustwireError } from '../../components/common/error.js';
import type { Volume } from '../../components/media/volume.js';
import { readOnlyError } from '../../components/service/block-storage/backend/open-partition.js';
import { openInput } from '../cli/kit/input.js';
import { writeOutput } from '../cli/kit/output.js';
import { withProgress } from '../cli/kit/progress.js';

/** Writes a file, or standard input for `-`, into a volume and flushes it. Gives the number of bytes. */
export async function copyIntoVolume(file: string, volume: Volume, offset = 0): Promise<number> {
  if (volume.partition.readOnly) throw readOnlyError(volume.partition);
  const target = volume.createWriteStream({ offset });
  const input = await openInput(file);
  const room = volume.size - offset;
  const tooLarge = (outcome: string): TrustwireError =>
    new TrustwireError(
      'INSUFFICIENT_STORAGE',
      `${file === '-' ? 'The input' : file} is larger than the ${room} bytes that the partition holds from offset ${offset}; ${outcome}.`,
    );
  if (input.size !== undefined && input.size > room) throw tooLarge('nothing was written');
  let total = 0;
  async function* counted(): AsyncIterable<Buffer> {
    for await (const chunk of withProgress('Writing', input)) {
      if (total + chunk.length > room)
        throw tooLarge(total === 0 ? 'nothing was written' : 'only a part was written');
      total += chunk.length;
      yield chunk;
    }
  }
  await pipeline(counted(), target);
  return total;
}

/** Writes a range of a volume to a file, or to standard output for `-`. */
export async function copyOutOfVolume(
  volume: Volume,
  file: string,
  offset = 0,
  length = volume.size - offset,
): Promise<void> {
  const chunks = volume.createReadStream({ offset, length });
  // What was encrypted on the disk should not lie open to other users afterwards.
  await writeOutput(file, withProgress('Reading', { size: length, chunks }), { mode: 0o600 });
}
