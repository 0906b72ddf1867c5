import { NO_BYTES } from '../../common/bytes.js';
import { type Frame, HEADER_BYTES, MAX_BODY_BYTES } from './frame.js';

/** Below this length, a loop is faster than `copy`. */
const SHORT_COPY = 96;

function int32At(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
}

/** Cuts a byte stream into frames. After `next()` is true, the reader itself is that frame, with a body of its own. */
export class FrameReader implements Frame {
  length = 0;
  callId = 0;
  first = 0;
  second = 0;
  body: Buffer = NO_BYTES;

  #chunk: Buffer = NO_BYTES;
  #offset = 0;
  #end = 0;
  #isBorrowed = false;
  readonly #later: Buffer[] = [];
  /** How much of a body that spans chunks has arrived; -1 between frames. */
  #filled = -1;

  constructor(private readonly allocate = (length: number): Buffer => Buffer.allocUnsafe(length)) {}

  /** Takes the first `length` bytes of `chunk`, which must not change before `release`. */
  push(chunk: Buffer, length = chunk.length): void {
    if (this.#offset < this.#end || this.#later.length > 0) {
      this.#later.push(Buffer.from(chunk.subarray(0, length)));
    } else {
      this.#read(chunk, length);
      this.#isBorrowed = true;
    }
  }

  /** Copies what is still unread of the last chunk. */
  release(): void {
    if (!this.#isBorrowed) return;
    const isRead = this.#offset === this.#end;
    this.#read(isRead ? NO_BYTES : Buffer.from(this.#chunk.subarray(this.#offset, this.#end)));
  }

  /** A frame past the size limit is given from its header alone, and nothing after it makes sense. */
  next(): boolean {
    if (this.#filled >= 0) return this.#fillBody();
    while (this.#end - this.#offset < HEADER_BYTES) {
      const following = this.#later.shift();
      if (!following) return false;
      const rest = this.#chunk.subarray(this.#offset, this.#end);
      this.#read(rest.length > 0 ? Buffer.concat([rest, following]) : following);
    }

    const chunk = this.#chunk;
    const start = this.#offset + HEADER_BYTES;
    const length = (this.length = int32At(chunk, start - 16) >>> 0);
    this.callId = int32At(chunk, start - 12);
    this.first = int32At(chunk, start - 8);
    this.second = int32At(chunk, start - 4);
    this.#offset = start;
    if (length === 0 || length > MAX_BODY_BYTES) {
      this.body = NO_BYTES;
      return true;
    }
    const body = (this.body = this.allocate(length));
    if (length > SHORT_COPY || start + length > this.#end) {
      this.#filled = 0;
      return this.#fillBody();
    }
    for (let index = 0; index < length; index++) body[index] = chunk[start + index];
    this.#offset += length;
    return true;
  }

  /** Once the stream has ended and `next()` is false: the call id of a frame that was cut short, or 0 if unknown. */
  cutShort(): number | undefined {
    if (this.#filled >= 0) return this.callId;
    const left = this.#end - this.#offset;
    if (left === 0) return undefined;
    return left >= 8 ? int32At(this.#chunk, this.#offset + 4) : 0;
  }

  #read(chunk: Buffer, length = chunk.length): void {
    this.#chunk = chunk;
    this.#offset = 0;
    this.#end = length;
    this.#isBorrowed = false;
  }

  #fillBody(): boolean {
    for (;;) {
      const copied = this.#chunk.copy(this.body, this.#filled, this.#offset, this.#end);
      this.#offset += copied;
      this.#filled += copied;
      if (this.#filled === this.length) break;
      const following = this.#later.shift();
      if (!following) return false;
      this.#read(following);
    }
    this.#filled = -1;
    return true;
  }
}
