import { open } from 'node:fs/promises';
import { fileError, TrustwireError } from './error.js';

const MAX_TEXT_FILE_BYTES = 4 * 1024 * 1024;

/** Reads a whole file or pipe, and refuses it as soon as it is known to pass `maxBytes`. */
export async function readFileUpTo(file: string, maxBytes: number): Promise<Buffer> {
  const tooLarge = (): TrustwireError =>
    new TrustwireError('INVALID_ARGUMENT', `${file} is larger than the limit of ${maxBytes} bytes.`);
  try {
    const handle = await open(file);
    try {
      const { size } = await handle.stat();
      if (size > maxBytes) throw tooLarge();
      const chunks: Buffer[] = [];
      for (let total = 0; ;) {
        const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(Math.max(size - total, 16384)));
        if (bytesRead === 0) return Buffer.concat(chunks);
        total += bytesRead;
        if (total > maxBytes) throw tooLarge();
        chunks.push(buffer.subarray(0, bytesRead));
      }
    } finally {
      await handle.close();
    }
  } catch (error) {
    throw fileError(`read ${file}`, error);
  }
}

function encodingOf([first, second]: Uint8Array): string {
  // Without a byte-order mark, UTF-16 shows in the zero half of a first ASCII character.
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0)) return 'utf-16be';
  return 'utf-8';
}

/** Decodes text as editors save it (UTF-8 or UTF-16, any line ending) to a string with LF and no mark. */
export function decodeText(bytes: Uint8Array, source: string): string {
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');
  } catch {
    const line = new TextDecoder(encoding).decode(bytes).split('\ufffd')[0].split('\n').length;
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `${source}:${line}: this is not valid ${encoding.toUpperCase()} text; save the file as UTF-8.`,
    );
  }
}

export async function readTextFile(file: string, maxBytes = MAX_TEXT_FILE_BYTES): Promise<string> {
  return decodeText(await readFileUpTo(file, maxBytes), file);
}
