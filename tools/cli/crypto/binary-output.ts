import type { AtomicFileOptions } from '../../../components/common/atomic-file.js';
import { toHex } from '../../../components/common/bytes.js';
import { printLine, writeOutput } from '../kit/output.js';

/** A terminal gets hexadecimal; files and pipes get the bytes. */
export async function writeBinary(
  file: string,
  bytes: Uint8Array,
  options?: AtomicFileOptions,
): Promise<void> {
  if (file === '-' && process.stdout.isTTY) printLine(toHex(bytes));
  else await writeOutput(file, bytes, options);
}
