import fs from 'node:fs';
import { pipeline } from 'node:stream/promises';
import {
  type AtomicFileOptions,
  type FileContents,
  writeFileAtomic,
} from '../../../components/common/atomic-file.js';
import { toHex } from '../../../components/common/bytes.js';
import { fileError } from '../../../components/common/error.js';

export interface JsonOption {
  readonly json?: boolean;
}

export const JSON_OPTION = ['--json', 'print JSON'] as const;

/** Keeps text from a file or a peer from acting as terminal controls. */
export function printable(text: string): string {
  return text.replace(
    /[^\P{Cc}\n]/gu,
    (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}

export function printLine(text: string): void {
  process.stdout.write(`${printable(text)}\n`);
}

/** For warnings and remarks, which stay out of the output that scripts read. */
export function printNotice(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

/** Bytes become hexadecimal, and a bigint a number, or a string where a number would lose digits. */
export function printJson(value: unknown): void {
  function replace(this: Record<string, unknown>, key: string, item: unknown): unknown {
    if (ArrayBuffer.isView(this[key])) return toHex(this[key] as Uint8Array);
    if (typeof item !== 'bigint') return item;
    return Number.isSafeInteger(Number(item)) ? Number(item) : String(item);
  }
  process.stdout.write(`${JSON.stringify(value, replace, 2)}\n`);
}

/** Prints `value` under `--json`, and `text` otherwise. */
export function printResult({ json }: JsonOption, value: unknown, text: string): void {
  if (json) printJson(value);
  else if (text !== '') printLine(text);
}

export function formatTable(rows: readonly (readonly (string | number | bigint)[])[]): string {
  const cells = rows.map((row) => row.map((cell) => printable(String(cell)).replaceAll('\n', ' ')));
  const widths: number[] = [];
  for (const row of cells)
    row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, cell.length)));
  return cells
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

/** Writes to a file, which appears whole or not at all, or to standard output for `-`. */
export async function writeOutput(
  file: string,
  contents: FileContents,
  options?: AtomicFileOptions,
): Promise<void> {
  const chunks = typeof contents === 'string' || ArrayBuffer.isView(contents) ? [contents] : contents;
  try {
    if (file === '-') return await pipeline(chunks, process.stdout, { end: false });
    const existing = fs.statSync(file, { throwIfNoEntry: false });
    // A device or pipe, such as /dev/null, is written to and never replaced.
    if (existing && !existing.isFile()) return await pipeline(chunks, fs.createWriteStream(file));
    const mode = options?.mode ?? (existing && existing.mode & 0o777);
    await writeFileAtomic(existing ? fs.realpathSync(file) : file, contents, { ...options, mode });
  } catch (error) {
    throw fileError(`write ${file === '-' ? 'to standard output' : file}`, error);
  }
}
