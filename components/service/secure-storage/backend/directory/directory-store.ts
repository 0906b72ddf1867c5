import fs from 'node:fs/promises';
import path from 'node:path';
import { syncDirectory } from '../../../../common/atomic-file.js';
import { codeOf, fileError } from '../../../../common/error.js';
import { acquireLock, type Lock } from '../../../../common/lock.js';
import { slices } from '../../../../media/blocks.js';
import { ownerOf } from '../record-key.js';
import type { OpenMode, RecordChange, RecordStore, RecordSummary, StoredRecord } from '../record-store.js';
import { decodeJournal, encodeJournal, type Journal } from './journal.js';
import { decodeRecordFile, encodeRecordFile } from './record-file.js';

const RECORD_NAME = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\.[0-9a-f]{16}$/;
const JOURNAL = 'journal';
const STAGED = '.new';
const FILES_AT_ONCE = 16;

const nameOf = (key: string): string => `${ownerOf(key)}.${key.slice(-16)}`;

/** Lets every started task end before it fails, so that none is still writing during the clean-up. */
async function forEach<Item>(items: readonly Item[], task: (item: Item) => Promise<unknown>): Promise<void> {
  for (const [start, count] of slices(items.length, FILES_AT_ONCE)) {
    for (const result of await Promise.allSettled(items.slice(start, start + count).map(task))) {
      if (result.status === 'rejected') throw result.reason;
    }
  }
}

function ignoreMissing(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT') throw error;
}

/**
 * One file for each record. A commit stages its files and a journal, and takes effect when the journal gets
 * its name. All its space is taken before that, so a full disk cannot stop it halfway.
 */
export class DirectoryStore implements RecordStore {
  readonly #directory: string;
  readonly #lock: Lock;
  readonly #index = new Map<string, RecordSummary>();
  /** A commit that has taken effect, and whose files may not all be in place. */
  #unfinished?: Journal;

  static async open(directory: string, mode: OpenMode = 'serve'): Promise<DirectoryStore> {
    let lock: Lock | undefined;
    try {
      const made = await fs.mkdir(directory, { recursive: true, mode: 0o700 });
      for (let folder = directory; made && folder.length >= made.length;) {
        await syncDirectory((folder = path.dirname(folder)));
      }
      const store = new DirectoryStore(directory, (lock = await acquireLock(directory)));
      await store.#load(mode !== 'inspect');
      return store;
    } catch (error) {
      await lock?.release();
      throw fileError(`open the store in ${directory}`, error);
    }
  }

  private constructor(directory: string, lock: Lock) {
    this.#directory = directory;
    this.#lock = lock;
  }

  async read(key: string): Promise<StoredRecord | undefined> {
    const pending = this.#unfinished?.get(key);
    if (pending === false) return undefined;
    const file = this.#pathOf(nameOf(key));
    try {
      const staged = pending ? await fs.readFile(file + STAGED).catch(ignoreMissing) : undefined;
      const contents = staged ?? (await fs.readFile(file).catch(ignoreMissing));
      return contents && decodeRecordFile(contents, file);
    } catch (error) {
      throw fileError(`read ${file}`, error);
    }
  }

  list(prefix: string): RecordSummary[] {
    return [...this.#index.values()].filter(({ key }) => key.startsWith(prefix));
  }

  async commit(changes: readonly RecordChange[]): Promise<void> {
    const journal = new Map(changes.map(({ key, record }) => [key, record !== undefined]));
    const files: [string, Buffer | string][] = changes.flatMap(({ key, record }) =>
      record ? [[nameOf(key), encodeRecordFile(record)]] : [],
    );
    // One rename or unlink is atomic by itself, and so a lone removal needs no space.
    const isJournalled = changes.length > 1;
    if (isJournalled) files.push([JOURNAL, encodeJournal(journal)]);
    try {
      await this.#finish();
      await this.#stage(files);
      if (isJournalled) {
        await syncDirectory(this.#directory);
        await fs.rename(this.#pathOf(JOURNAL + STAGED), this.#pathOf(JOURNAL));
      }
      this.#unfinished = journal;
      for (const { key, record } of changes) this.#remember(key, record);
      await this.#finish(isJournalled);
    } catch (error) {
      throw fileError(`write to the store in ${this.#directory}`, error);
    }
  }

  close(): Promise<void> {
    return this.#lock.release();
  }

  async #load(writable: boolean): Promise<void> {
    const file = this.#pathOf(JOURNAL);
    const text = await fs.readFile(file, 'latin1').catch(ignoreMissing);
    if (text !== undefined) this.#unfinished = decodeJournal(text, file);
    if (writable) await this.#finish().then(() => syncDirectory(this.#directory));
    const keys = new Set(this.#unfinished?.keys());
    for (const name of await fs.readdir(this.#directory)) {
      const stem = path.basename(name, STAGED);
      if (RECORD_NAME.test(name)) keys.add(name.replace(/[-.]/g, ''));
      else if (writable && (stem === JOURNAL || RECORD_NAME.test(stem))) await fs.rm(this.#pathOf(name));
    }
    await forEach([...keys], async (key) => this.#remember(key, await this.read(key)));
  }

  async #stage(files: readonly [string, Buffer | string][]): Promise<void> {
    try {
      await forEach(files, ([name, contents]) =>
        fs.writeFile(this.#pathOf(name + STAGED), contents, { mode: 0o600, flush: true }),
      );
    } catch (error) {
      await Promise.allSettled(files.map(([name]) => fs.unlink(this.#pathOf(name + STAGED))));
      throw error;
    }
  }

  /** Can be repeated. Each step is durable before the next, whatever order the file system would choose. */
  async #finish(isJournalled = true): Promise<void> {
    if (!this.#unfinished) return;
    if (isJournalled) await syncDirectory(this.#directory);
    await forEach([...this.#unfinished], ([key, isStaged]) => {
      const file = this.#pathOf(nameOf(key));
      return (isStaged ? fs.rename(file + STAGED, file) : fs.unlink(file)).catch(ignoreMissing);
    });
    await syncDirectory(this.#directory);
    if (isJournalled) {
      await fs.unlink(this.#pathOf(JOURNAL)).catch(ignoreMissing);
      await syncDirectory(this.#directory);
    }
    this.#unfinished = undefined;
  }

  #remember(key: string, record: StoredRecord | undefined): void {
    if (record) this.#index.set(key, { key, stamp: record.stamp, size: record.value?.length ?? 0 });
    else this.#index.delete(key);
  }

  #pathOf(name: string): string {
    return path.join(this.#directory, name);
  }
}
