const CAPACITY = 256 * 1024;
// The two counters lie a cache line apart, since different threads write them.
const WRITTEN = 0;
const READ = 16;
const HEADER_BYTES = 128;
/** Below this length, a loop is faster than making the view that `set` needs. */
const SHORT_COPY = 96;

export const RING_BYTES = HEADER_BYTES + CAPACITY;

/**
 * A one-way byte queue in shared memory. The other thread can write anything there at any time, so each side
 * keeps its own position privately, checks the other's against the region, and reads only by copying.
 */
export class Ring {
  readonly #counters: Int32Array;
  readonly #data: Uint8Array;
  #position = 0;

  constructor(memory: SharedArrayBuffer, offset: number) {
    this.#counters = new Int32Array(memory, offset, HEADER_BYTES / 4);
    this.#data = new Uint8Array(memory, offset + HEADER_BYTES, CAPACITY);
  }

  /** For the reading side. */
  hasInput(): boolean {
    return Atomics.load(this.#counters, WRITTEN) !== this.#position;
  }

  /** For the writing side. */
  hasRoom(): boolean {
    return ((this.#position - Atomics.load(this.#counters, READ)) | 0) !== CAPACITY;
  }

  /** Copies as much as fits of what is waiting, and returns how much that was. */
  read(copy: Uint8Array): number {
    const length = Math.min(checked(Atomics.load(this.#counters, WRITTEN) - this.#position), copy.length);
    const data = this.#data;
    const start = this.#position & (CAPACITY - 1);
    if (length <= SHORT_COPY) {
      for (let index = 0; index < length; index++) copy[index] = data[(start + index) & (CAPACITY - 1)];
    } else {
      const beforeWrap = Math.min(length, CAPACITY - start);
      copy.set(data.subarray(start, start + beforeWrap));
      if (beforeWrap < length) copy.set(data.subarray(0, length - beforeWrap), beforeWrap);
    }
    this.#advance(READ, length);
    return length;
  }

  /** Writes as much as fits, and returns how much that was. */
  write(bytes: Uint8Array): number {
    const length = Math.min(
      bytes.length,
      CAPACITY - checked(this.#position - Atomics.load(this.#counters, READ)),
    );
    const start = this.#position & (CAPACITY - 1);
    const beforeWrap = Math.min(length, CAPACITY - start);
    this.#data.set(beforeWrap === bytes.length ? bytes : bytes.subarray(0, beforeWrap), start);
    if (beforeWrap < length) this.#data.set(bytes.subarray(beforeWrap, length));
    this.#advance(WRITTEN, length);
    return length;
  }

  #advance(counter: number, length: number): void {
    this.#position = (this.#position + length) | 0;
    Atomics.store(this.#counters, counter, this.#position);
  }
}

function checked(distance: number): number {
  const length = distance >>> 0;
  if (length > CAPACITY) throw new Error('the other side set an offset outside its mailbox region');
  return length;
}
