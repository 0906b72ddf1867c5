import { TrustwireError } from '../../../common/error.js';
import type { KeySpec } from './psa/key-type.js';

/** A key as drivers see it. It has been checked, and the caller's policy permits its use. */
export interface DriverKey extends KeySpec {
  /** In the format of `psa_export_key`. It is wiped with the key, so copy whatever must last longer. */
  readonly data: Uint8Array;
  /**
   * What `prepare` makes of this key, such as a native object. It is called once for each key, so pass
   * the same function each time. `free` is called when the key is destroyed or leaves memory.
   */
  prepared<Value>(prepare: (key: DriverKey) => Value, free?: (value: Value) => void): Value;
}

/** Key material in memory. It is wiped once its owner, and every operation that uses it, has released it. */
export class Key implements DriverKey {
  readonly type: number;
  readonly bits: number;
  readonly data: Uint8Array;
  #users = 1;
  #prepared?: Map<unknown, { value: unknown; free?: (value: never) => void }>;

  /** Copies `data`, and checks nothing: material from outside goes through `CryptoBackend.importKey`. */
  constructor({ type, bits }: KeySpec, data: Uint8Array) {
    this.type = type;
    this.bits = bits;
    // Over an ArrayBuffer of its own, it is off the heap, where the collector would leave copies behind.
    this.data = Buffer.from(new ArrayBuffer(data.length));
    this.data.set(data);
  }

  prepared<Value>(prepare: (key: DriverKey) => Value, free?: (value: Value) => void): Value {
    const known = this.#prepared?.get(prepare);
    if (known) return known.value as Value;
    this.#checkInUse();
    const value = prepare(this);
    (this.#prepared ??= new Map()).set(prepare, { value, free });
    return value;
  }

  retain(): this {
    this.#checkInUse();
    this.#users++;
    return this;
  }

  release(): void {
    if (--this.#users !== 0) return;
    this.data.fill(0);
    this.#prepared?.forEach(({ value, free }) => free?.(value as never));
    this.#prepared = undefined;
  }

  #checkInUse(): void {
    if (this.#users <= 0) throw new TrustwireError('INVALID_HANDLE', 'The key has been destroyed.');
  }
}
