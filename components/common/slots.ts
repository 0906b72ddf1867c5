/**
 * Values under small numbers, which are used again. It stands in for a Map or Set that changes with every call:
 * their outgrown tables keep deleted values alive through a minor garbage collection, which then takes milliseconds.
 */
export class Slots<Value> {
  readonly #values: (Value | undefined)[] = [];
  readonly #free: number[] = [];

  get size(): number {
    return this.#values.length - this.#free.length;
  }

  /** Gives the value's number, from 0. */
  add(value: Value): number {
    const slot = this.#free.pop() ?? this.#values.length;
    this.#values[slot] = value;
    return slot;
  }

  take(slot: number): Value | undefined {
    const value = this.#values[slot];
    if (value === undefined) return undefined;
    this.#values[slot] = undefined;
    this.#free.push(slot);
    return value;
  }

  /** A copy, in no particular order. */
  values(): Value[] {
    return this.#values.filter((value) => value !== undefined);
  }

  takeAll(): Value[] {
    const values = this.values();
    this.#values.length = this.#free.length = 0;
    return values;
  }
}
