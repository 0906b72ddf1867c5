// The files of a published folder, which the publisher and the device must name and read alike.
import { toHex } from '../../common/bytes.js';
import type { ImageVersion } from '../image/version.js';
import { inPieces } from '../time-slice.js';

/** Safe as a file name and in a URL. A leading letter keeps it apart from a component's number. */
export const NAME_PATTERN = /^[A-Za-z][\w.-]{0,63}$/;
export const NAME_RULE = 'a name is a letter and then up to 63 letters, digits, dots, dashes or underscores';

/** The line in NAME.txt. */
export interface VersionFile {
  readonly version: bigint;
  readonly checksum: number;
  readonly size: number;
}

/** One number for each version, whose decimal digits still show it: 1.2.3 is 1 002 00003. */
export function versionNumberOf({ major, minor, patch, build }: ImageVersion): bigint {
  return BigInt(build) * 10n ** 11n + BigInt(major * 1e8 + minor * 1e5 + patch);
}

/** The sum of the bytes, modulo 65536. */
export async function checksumOf(bytes: Uint8Array): Promise<number> {
  let sum = 0;
  await inPieces(bytes, (piece) => {
    let total = sum;
    for (let at = 0; at < piece.length; at++) total += piece[at];
    sum = total & 0xffff;
  });
  return sum;
}

export function formatVersionFile({ version, checksum, size }: VersionFile): string {
  return `${version},${checksum},${size}\n`;
}

export function parseVersionFile(text: string): VersionFile | undefined {
  const fields = /^(\d{1,21})\s*,\s*(\d{1,5})\s*,\s*(\d{1,15})$/.exec(text.trim());
  return fields
    ? { version: BigInt(fields[1]), checksum: Number(fields[2]), size: Number(fields[3]) }
    : undefined;
}

/** A delta is named after the digest of the image that it applies to, so a device asks only for one that fits. */
export function deltaFileName(name: string, baseDigest: Uint8Array, version: bigint): string {
  return `${name}-${toHex(baseDigest.subarray(0, 8))}-to-${version}.patch`;
}

export function isDeltaFileOf(name: string, file: string): boolean {
  return file.startsWith(name) && /^-[0-9a-f]{16}-to-\d+\.patch$/.test(file.slice(name.length));
}
