import { TrustwireError } from '../../../components/common/error.js';
import { hasImageMagic, MAX_IMAGE_BYTES } from '../../../components/firmware/image/format.js';
import { decodeFirmware, type Firmware } from '../../../components/firmware/image/intel-hex.js';
import { readInput } from '../kit/input.js';
import { type JsonOption, printResult } from '../kit/output.js';
import { UsageError } from '../kit/usage.js';

function nameOf(file: string): string {
  return file === '-' ? 'The input' : file;
}

/** A file's bytes as they are, which is what patches and detached signatures cover. */
export function readWhole(file: string): Promise<Buffer> {
  return readInput(file, MAX_IMAGE_BYTES);
}

/** Binary or Intel HEX. */
export async function readFirmware(file: string): Promise<Firmware> {
  return decodeFirmware(await readWhole(file), nameOf(file));
}

/** An MCUboot image, as binary or Intel HEX. */
export async function readImage(file: string): Promise<Uint8Array> {
  const { bytes } = await readFirmware(file);
  if (hasImageMagic(bytes)) return bytes;
  throw new TrustwireError(
    'INVALID_ARGUMENT',
    `${nameOf(file)} is not an MCUboot image; make one with "trustwire image sign".`,
  );
}

export function checkOneStandardInput(...files: (string | undefined)[]): void {
  if (files.filter((file) => file === '-').length > 1)
    throw new UsageError('Only one input can be standard input.');
}

/** Says what was written to `file`, unless that is standard output itself. */
export function reportWritten(file: string, options: JsonOption, value: object, text: string): void {
  if (file !== '-') printResult(options, { file, ...value }, `${file}: ${text}`);
}

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}
