import { type Awaitable, isPromise } from '../../../common/awaitable.js';

/** A key id, or an object such as an operation. Key id 0 stands for none. */
export type Subject = number | object;

/** The last task that changes a subject, and the tasks since then that only use it. */
interface Line {
  change?: Promise<void>;
  readonly uses: Set<Promise<void>>;
}

export const NOTHING: readonly Subject[] = [];

/**
 * Keeps calls in the order sent when some are slow. Unlike a KeyedQueue, a task can have several subjects,
 * and tasks that only use a subject run side by side.
 */
export class Turns {
  readonly #lines = new Map<Subject, Line>();

  /** With nothing ahead of it, `task` runs at once, and a synchronous one costs no promise. */
  run<T>(uses: readonly Subject[], changes: readonly Subject[], task: () => Awaitable<T>): Awaitable<T> {
    const ahead = this.#lines.size === 0 ? undefined : this.#ahead(uses, changes);
    const result = ahead?.length ? Promise.all(ahead).then(task) : task();
    if (isPromise(result)) this.#hold(uses, changes, result);
    return result;
  }

  #ahead(uses: readonly Subject[], changes: readonly Subject[]): Promise<void>[] {
    return [
      ...[...uses, ...changes].flatMap((subject) => this.#lines.get(subject)?.change ?? []),
      ...changes.flatMap((subject) => [...(this.#lines.get(subject)?.uses ?? [])]),
    ];
  }

  #hold(uses: readonly Subject[], changes: readonly Subject[], result: Promise<unknown>): void {
    const held: [Subject, Line][] = [];
    const release = (): void => {
      for (const [subject, line] of held) {
        line.uses.delete(done);
        if (line.change === done) line.change = undefined;
        const isFree = !line.change && line.uses.size === 0;
        if (isFree && this.#lines.get(subject) === line) this.#lines.delete(subject);
      }
    };
    const done: Promise<void> = result.then(release, release);
    for (const subject of uses) {
      const line = this.#lines.get(subject) ?? { uses: new Set() };
      line.uses.add(done);
      held.push([subject, line]);
    }
    for (const subject of changes) held.push([subject, { change: done, uses: new Set() }]);
    for (const [subject, line] of held) if (subject !== 0) this.#lines.set(subject, line);
  }
}
