import type { KeyObject } from 'node:crypto';
import { readdir } from 'node:fs/promises';
import path from 'node:path';
import { codeOf, fileError, messageOf, TrustwireError } from '../../../common/error.js';
import { readPublicKey, signatureTlvOf } from '../../../firmware/image/keys.js';

async function pemFilesIn(folder: string): Promise<string[]> {
  try {
    const names = (await readdir(folder)).filter((name) => /^[^.].*\.pem$/i.test(name));
    return names.sort().map((name) => path.join(folder, name));
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return [];
    throw fileError(`read ${folder}`, error);
  }
}

async function readTrustedKey(file: string): Promise<KeyObject> {
  const key = await readPublicKey(file);
  try {
    signatureTlvOf(key);
    return key;
  } catch (error) {
    throw new TrustwireError('NOT_SUPPORTED', `${file}: ${messageOf(error)}`);
  }
}

export async function readTrustedKeys(files: readonly string[], folder?: string): Promise<KeyObject[]> {
  return Promise.all(
    [...files, ...(folder === undefined ? [] : await pemFilesIn(folder))].map(readTrustedKey),
  );
}
