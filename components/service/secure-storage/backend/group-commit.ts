import { setImmediate as nextTurn } from 'node:timers/promises';
import { codeOf } from '../../../common/error.js';
import type { RecordChange, RecordStore } from './record-store.js';

const MAX_GROUP_CHANGES = 1024;
const MAX_GROUP_BYTES = 1024 * 1024;
/** Failures that one change can bring on its whole group. */
const SELECTIVE = ['INSUFFICIENT_STORAGE', 'BAD_STATE'];

interface Waiting {
  readonly change: RecordChange;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

/** Gathers the changes that arrive together, or during a commit, so that they share the next one. */
export class GroupCommit {
  readonly #records: RecordStore;
  readonly #waiting: Waiting[] = [];
  #running = false;

  constructor(records: RecordStore) {
    this.#records = records;
  }

  /** A key must not be given again until its promise has settled. */
  submit(change: RecordChange): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ change, resolve, reject });
      if (!this.#running) void this.#run();
    });
  }

  async #run(): Promise<void> {
    this.#running = true;
    do {
      await nextTurn();
      await this.#commit(this.#takeGroup());
    } while (this.#waiting.length > 0);
    this.#running = false;
  }

  #takeGroup(): Waiting[] {
    const most = Math.min(this.#waiting.length, MAX_GROUP_CHANGES);
    let count = 0;
    for (let bytes = 0; count < most && bytes < MAX_GROUP_BYTES; count++) {
      bytes += this.#waiting[count].change.record?.value.length ?? 0;
    }
    return this.#waiting.splice(0, count);
  }

  async #commit(group: Waiting[]): Promise<void> {
    try {
      await this.#records.commit(group.map(({ change }) => change));
      for (const { resolve } of group) resolve();
    } catch (error) {
      if (group.length === 1 || !SELECTIVE.includes(codeOf(error) ?? '')) {
        return group.forEach(({ reject }) => reject(error));
      }
      const current = codeOf(error) === 'BAD_STATE' ? await this.#dropOutdated(group, error) : group;
      if (current.length === 0) return;
      if (current.length < group.length) return this.#commit(current);
      const half = group.length >> 1;
      await this.#commit(group.slice(0, half));
      await this.#commit(group.slice(half));
    }
  }

  /** Fails the changes that lost a race to a replica. One read finds them all, where halving takes many commits. */
  async #dropOutdated(group: Waiting[], error: unknown): Promise<Waiting[]> {
    const found = await Promise.allSettled(group.map(async ({ change }) => this.#records.read(change.key)));
    return group.filter(({ change, reject }, index) => {
      const read = found[index];
      const isOutdated = read.status === 'fulfilled' && read.value?.stamp !== change.expected;
      if (isOutdated) reject(error);
      return !isOutdated;
    });
  }
}
