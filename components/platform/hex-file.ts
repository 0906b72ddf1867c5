import { fromHex } from '../common/bytes.js';
import { decodeText } from '../common/text-file.js';

/** The bytes that a file of hexadecimal text stands for, however it was saved. Undefined for any other file. */
export function fromHexFile(contents: Uint8Array): Buffer | undefined {
  try {
    return fromHex(decodeText(contents, 'file'));
  } catch {
    return undefined;
  }
}
