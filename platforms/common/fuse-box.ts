import { statSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import path from 'node:path';
import { codeOf, fileError, TrustwireError } from '../../components/common/error.js';
import { frame, unframe } from '../../components/platform/framed-record.js';
import { createOnce, fileNameOf, nameOfFile } from '../../components/platform/state-folder.js';

/** Values that are written once, each as a file. Of several racing writers exactly one succeeds. */
export class FuseBox {
  readonly #folder: string;
  readonly #magic: string;

  constructor(folder: string, magic: string) {
    this.#folder = folder;
    this.#magic = magic;
  }

  /** False when the name has a value already. */
  async blow(name: string, value: Uint8Array): Promise<boolean> {
    return createOnce(this.#fileOf(name), frame(this.#magic, value));
  }

  isBlown(name: string): boolean {
    try {
      return statSync(this.#fileOf(name), { throwIfNoEntry: false }) !== undefined;
    } catch (error) {
      throw fileError(`read ${this.#folder}`, error);
    }
  }

  async read(name: string): Promise<Buffer | undefined> {
    if (!this.isBlown(name)) return undefined;
    const file = this.#fileOf(name);
    const record = await readFile(file).catch((error: unknown) => {
      throw fileError(`read ${file}`, error);
    });
    const value = unframe(this.#magic, record, file);
    if (!value) throw new TrustwireError('DATA_CORRUPT', `${file} is damaged; restore it from a backup.`);
    return value;
  }

  async names(): Promise<string[]> {
    const files = await readdir(this.#folder).catch((error: unknown) => {
      if (codeOf(error) === 'ENOENT') return [];
      throw fileError(`read ${this.#folder}`, error);
    });
    // No escaped name has a dot, so this leaves out unfinished writes and editors' backups.
    return files
      .filter((file) => !file.includes('.'))
      .map(nameOfFile)
      .sort();
  }

  #fileOf(name: string): string {
    return path.join(this.#folder, fileNameOf(name));
  }
}
