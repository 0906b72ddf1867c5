import { open } from 'node:fs/promises';
import { fileError, TrustwireError } from '../../../components/common/error.js';

const CHUNK_BYTES = 256 * 1024;

export interface Input {
  /** Undefined for a pipe. */
  readonly size?: number;
  readonly chunks: AsyncIterable<Buffer>;
}

async function* explained(chunks: AsyncIterable<Buffer>, name: string): AsyncIterable<Buffer> {
  try {
    yield* chunks;
  } catch (error) {
    throw fileError(`read ${name}`, error);
  }
}

/** Opens a file, or standard input for `-`, to be read once from start to end. */
export async function openInput(file: string): Promise<Input> {
  if (file === '-') return { chunks: explained(process.stdin, 'standard input') };
  try {
    const handle = await open(file);
    const stats = await handle.stat();
    const chunks = explained(handle.createReadStream({ highWaterMark: CHUNK_BYTES }), file);
    return { size: stats.isFile() ? stats.size : undefined, chunks };
  } catch (error) {
    throw fileError(`read ${file}`, error);
  }
}

/** The whole of a file, or of standard input for `-`. */
export async function readInput(file: string, maxBytes: number): Promise<Buffer> {
  const { size = 0, chunks } = await openInput(file);
  const parts: Buffer[] = [];
  let total = 0;
  for await (const chunk of chunks) {
    total += chunk.length;
    if (Math.max(size, total) > maxBytes) {
      throw new TrustwireError(
        'INVALID_ARGUMENT',
        `${file === '-' ? 'The input' : file} is larger than the limit of ${maxBytes} bytes.`,
      );
    }
    parts.push(chunk);
  }
  return Buffer.concat(parts);
}
