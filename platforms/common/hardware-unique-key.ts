import { createHash, createSecretKey, hkdfSync, type KeyObject } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { NO_BYTES } from '../../components/common/bytes.js';
import { fileError, TrustwireError } from '../../components/common/error.js';
import type { Secret } from '../../components/config/component.js';
import { frame, unframe } from '../../components/platform/framed-record.js';
import { fromHexFile } from '../../components/platform/hex-file.js';
import { createOnce } from '../../components/platform/state-folder.js';

export const HUK_BYTES = 32;
const MAGIC = 'TWHK';
const MAX_DERIVED_BYTES = 255 * 32;

function readFile(file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    throw fileError(`read the hardware unique key ${file}`, error);
  }
}

/** The key that the manifest names: 32 raw bytes, or 64 hexadecimal digits. */
export function readGivenKey(secret: Secret): Uint8Array {
  const [source, bytes] =
    'file' in secret
      ? [secret.file, readFile(secret.file)]
      : [`the environment variable ${secret.env}`, Buffer.from(process.env[secret.env] ?? '')];
  if (bytes.length === HUK_BYTES) return bytes;
  const decoded = fromHexFile(bytes);
  if (decoded?.length === HUK_BYTES) return decoded;
  throw new TrustwireError(
    'INVALID_ARGUMENT',
    `The hardware unique key in ${source} has ${bytes.length} bytes; give ${HUK_BYTES} raw bytes or ${2 * HUK_BYTES} hexadecimal digits.`,
  );
}

export function readStoredKey(file: string): Uint8Array {
  const key = unframe(MAGIC, readFile(file), file);
  if (key?.length === HUK_BYTES) return key;
  throw new TrustwireError(
    'DATA_CORRUPT',
    `The hardware unique key ${file} is damaged; restore it from a backup, as sealed data opens with no other key.`,
  );
}

/** Leaves a key that is already there alone. */
export async function storeKey(file: string, key: Uint8Array): Promise<void> {
  await createOnce(file, frame(MAGIC, key));
}

/** HKDF-SHA256, with the label as salt and the SHA-256 of the context as info, so that neither can pass for the other. */
export function deriveFrom(
  key: KeyObject | Uint8Array,
  label: string,
  length: number,
  context: Uint8Array = NO_BYTES,
): Uint8Array {
  if (
    label === '' ||
    label.includes('\0') ||
    !Number.isInteger(length) ||
    length < 1 ||
    length > MAX_DERIVED_BYTES
  ) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `A derived key needs a label with no NUL in it, and a length of 1 to ${MAX_DERIVED_BYTES} bytes.`,
    );
  }
  const info = createHash('sha256').update(context).digest();
  return Buffer.from(hkdfSync('sha256', key, label, info, length));
}

/** Reads the key at its first use, and hands out only what is derived from it. */
export class HardwareUniqueKey {
  readonly #read: () => Uint8Array;
  #key?: KeyObject;

  constructor(read: () => Uint8Array) {
    this.#read = read;
  }

  /** Throws where the key is missing or damaged. */
  load(): void {
    this.#loaded();
  }

  derive(label: string, length: number, context?: Uint8Array): Uint8Array {
    return deriveFrom(this.#loaded(), label, length, context);
  }

  #loaded(): KeyObject {
    return (this.#key ??= createSecretKey(this.#read()));
  }
}
