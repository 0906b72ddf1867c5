import { appendFileSync, readFileSync, rmSync } from 'node:fs';
import { codeOf, fileError } from '../../components/common/error.js';

/**
 * Entries that last until the next reset, as lines of JSON. An append is atomic, so every environment may
 * write. Nothing is synced, since a power cut is a reset too; that makes the calls cheap enough to block on.
 */
export class BootRecord<Entry> {
  readonly #file: string;

  constructor(file: string) {
    this.#file = file;
  }

  add(entry: Entry): void {
    this.#attempt('write', () => appendFileSync(this.#file, `${JSON.stringify(entry)}\n`, { mode: 0o600 }));
  }

  entries(): Entry[] {
    return this.#attempt('read', () => {
      try {
        return readFileSync(this.#file, 'utf8')
          .split('\n')
          .slice(0, -1)
          .map((line) => JSON.parse(line) as Entry);
      } catch (error) {
        if (codeOf(error) === 'ENOENT') return [];
        throw error;
      }
    });
  }

  clear(): void {
    this.#attempt('remove', () => rmSync(this.#file, { force: true }));
  }

  #attempt<T>(verb: string, action: () => T): T {
    try {
      return action();
    } catch (error) {
      throw fileError(`${verb} ${this.#file}`, error);
    }
  }
}
