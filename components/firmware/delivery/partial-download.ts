import { createHash } from 'node:crypto';
import { closeSync, constants, ftruncateSync, openSync, writeSync } from 'node:fs';
import { mkdir, readdir, rm } from 'node:fs/promises';
import path from 'node:path';
import { causeOf, codeOf } from '../../common/error.js';
import { readFileUpTo } from '../../common/text-file.js';
import { joined } from '../time-slice.js';
import { PullFailure } from './result.js';

function shortHash(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 16);
}

function cannotKeep(folder: string, error: unknown): PullFailure {
  const result = ['ENOSPC', 'EDQUOT'].includes(codeOf(error) ?? '') ? 'SWUP_NO_SPACE' : 'SWUP_VWRITE_FAILED';
  return new PullFailure(result, `Cannot keep the download in ${folder}: ${causeOf(error)}.`);
}

/** The start of a file, in memory, and on disk too where a later run should go on with it. */
export class PartialDownload {
  length = 0;
  #chunks: Uint8Array[] = [];

  /** The file holds the first bytes of the download and nothing else. What it holds is never trusted. */
  constructor(private readonly file?: string) {}

  async load(maxSize: number): Promise<this> {
    const kept = this.file && (await readFileUpTo(this.file, maxSize).catch(() => undefined));
    this.#chunks = kept ? [kept] : [];
    this.length = kept ? kept.length : 0;
    return this;
  }

  /** Writes at once, to the page cache, so that no byte that has arrived is lost with the connection or the process. */
  append(chunk: Uint8Array): void {
    if (this.file) {
      try {
        const descriptor = openSync(this.file, constants.O_WRONLY | constants.O_CREAT, 0o600);
        try {
          if (this.length === 0) ftruncateSync(descriptor);
          writeSync(descriptor, chunk, 0, chunk.length, this.length);
        } finally {
          closeSync(descriptor);
        }
      } catch (error) {
        throw cannotKeep(path.dirname(this.file), error);
      }
    }
    this.#chunks.push(chunk);
    this.length += chunk.length;
  }

  /** The next `append` starts the file again. */
  rewind(): void {
    this.#chunks = [];
    this.length = 0;
  }

  async discard(): Promise<void> {
    this.rewind();
    if (this.file) await rm(this.file, { force: true });
  }

  bytes(): Promise<Buffer> {
    return joined(this.#chunks);
  }
}

/** Keeps the downloads of one release of one component, and drops those of its other releases. */
export class DownloadFolder {
  readonly #componentPrefix: string;
  readonly #releasePrefix: string;

  constructor(
    private readonly folder: string | undefined,
    component: string,
    release: string,
  ) {
    this.#componentPrefix = `${shortHash(component)}-`;
    this.#releasePrefix = `${this.#componentPrefix}${shortHash(release)}-`;
  }

  async open(name: string, maxSize: number): Promise<PartialDownload> {
    if (this.folder === undefined) return new PartialDownload();
    try {
      await mkdir(this.folder, { recursive: true, mode: 0o700 });
      await this.#remove(this.folder, (file) => !file.startsWith(this.#releasePrefix));
    } catch (error) {
      throw cannotKeep(this.folder, error);
    }
    return new PartialDownload(path.join(this.folder, `${this.#releasePrefix}${name}.part`)).load(maxSize);
  }

  async clear(): Promise<void> {
    if (this.folder !== undefined) await this.#remove(this.folder, () => true).catch(() => undefined);
  }

  async #remove(folder: string, isUnwanted: (file: string) => boolean): Promise<void> {
    for (const file of await readdir(folder)) {
      if (file.startsWith(this.#componentPrefix) && isUnwanted(file))
        await rm(path.join(folder, file), { force: true });
    }
  }
}
