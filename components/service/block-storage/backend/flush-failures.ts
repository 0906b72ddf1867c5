import type { BlockOperations } from './open-partition.js';

/**
 * Handles that share one device share its flushes. A failure that one of them is told of, perhaps only once,
 * concerns every other that has unflushed changes.
 */
export class FlushFailures {
  #count = 0;
  #last: unknown;

  /** The operations for one handle. */
  watch(operations: BlockOperations): BlockOperations {
    let changes = 0;
    /** The count of failures at this handle's oldest unflushed change. */
    let dirtySince: number | undefined;
    const changed = (): void => {
      changes++;
      dirtySince ??= this.#count;
    };
    return {
      read: (lba, count) => operations.read(lba, count),
      write(lba, blocks) {
        changed();
        return operations.write(lba, blocks);
      },
      erase(lba, count) {
        changed();
        return operations.erase(lba, count);
      },
      flush: async () => {
        const [since, covered] = [dirtySince, changes];
        try {
          await operations.flush();
        } catch (error) {
          this.#count++;
          this.#last = error;
          throw error;
        } finally {
          dirtySince = changes === covered ? undefined : this.#count;
        }
        if (since !== undefined && since !== this.#count) throw this.#last;
      },
    };
  }
}
