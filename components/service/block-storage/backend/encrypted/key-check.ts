// The key check lies beside the image, so that turning it on moves no block and overwrites none.
import { existsSync } from 'node:fs';
import { writeFileAtomic } from '../../../../common/atomic-file.js';
import { equalBytes, toHex } from '../../../../common/bytes.js';
import { TrustwireError } from '../../../../common/error.js';
import { readTextFile } from '../../../../common/text-file.js';

const HEAD = 'trustwire-key-check 1';

export const keyCheckOf = (stem: string): string => `${stem}.key-check`;

export function recordKey(file: string, checkValue: Uint8Array): Promise<void> {
  return writeFileAtomic(file, `${HEAD} ${toHex(checkValue)}\n`, { mode: 0o600 });
}

/** Compares the key with the one that `file` records. The first key to be used is recorded. */
export async function checkKey(file: string, checkValue: Uint8Array): Promise<void> {
  if (!existsSync(file)) return recordKey(file, checkValue);
  const recorded = new RegExp(`^${HEAD} ((?:[0-9a-f]{2})+)$`).exec((await readTextFile(file, 1024)).trim());
  if (!recorded) {
    const problem = `The key check ${file} is damaged at line 1, or is from a later release`;
    throw new TrustwireError(
      'DATA_CORRUPT',
      `${problem}; restore it, or delete it if you are sure of the key.`,
    );
  }
  if (equalBytes(Buffer.from(recorded[1], 'hex'), checkValue)) return;
  throw new TrustwireError(
    'INVALID_SIGNATURE',
    `Wrong key: the root key, salt, key-bits or mode is not what ${file} records; use the original ones, or delete that file if the image is new.`,
  );
}
