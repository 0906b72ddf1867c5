// Kept small: every start of a deployment loads this, whatever its manifest is written in.
import { readFileUpTo } from '../../common/text-file.js';

export const MAX_FILE_BYTES = 4 * 1024 * 1024;

export type FileFormat = 'json' | 'dts' | 'dtb';

export function readSourceFile(file: string): Promise<Buffer> {
  return readFileUpTo(file, MAX_FILE_BYTES);
}

export function formatByName(file: string): FileFormat | undefined {
  return /\.dtbo?$/i.test(file)
    ? 'dtb'
    : /\.dts[io]?$/i.test(file)
      ? 'dts'
      : /\.jsonc?$/i.test(file)
        ? 'json'
        : undefined;
}

/** By the magic number of a blob, then by the file's name, then by the header of a source. */
export function formatOf(file: string, bytes: Buffer): FileFormat {
  if (bytes.toString('hex', 0, 4) === 'd00dfeed') return 'dtb';
  return (
    formatByName(file) ?? (/(^|\*\/|\xbf)[ \t]*\/dts-v1\//m.test(bytes.toString('latin1')) ? 'dts' : 'json')
  );
}
