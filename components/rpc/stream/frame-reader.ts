import { NO_BYTES } from '../../common/bytes.js';
import { type Frame, HEADER_BYTES, MAX_BODY_BYTES } from './frame.js';

function int32At(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
}

/** Cuts a byte stream into frames. After `next()` is true, the reader itself is that frame. */
export class FrameReader implements Frame {
  length = 0;
  callId = 0;
  first = 0;
  second = 0;
  body: Buffer = NO_BYTES;

  #chunk: Buffer = NO_BYTES;
  #offset = 0;
  readonly #later: Buffer[] = [];
  /** How much of a body that spans chunks has arrived; -1 between frames. */
  #filled = -1;

  /** The chunk must never change afterwards: bodies are views of it. */
  push(chunk: Buffer): void {
    if (this.#offset < this.#chunk.length || this.#later.length > 0) {
      this.#later.push(chunk);
    } else {
      this.#chunk = chunk;
      this.#offset = 0;
    }
  }

  /** A frame past the size limit is given from its header alone, and nothing after it makes sense. */
  next(): boolean {
    if (this.#filled >= 0) return this.#fillBody();
    while (this.#chunk.length - this.#offset < HEADER_BYTES) {
      const following = this.#later.shift();
      if (!following) return false;
      const rest = this.#chunk.subarray(this.#offset);
      this.#chunk = rest.length > 0 ? Buffer.concat([rest, following]) : following;
      this.#offset = 0;
    }

    const chunk = this.#chunk;
    const start = this.#offset + HEADER_BYTES;
    this.length = int32At(chunk, start - 16) >>> 0;
    this.callId = int32At(chunk, start - 12);
    this.first = int32At(chunk, start - 8);
    this.second = int32At(chunk, start - 4);
    this.#offset = start;
    if (this.length === 0 || this.length > MAX_BODY_BYTES) {
      this.body = NO_BYTES;
    } else if (start + this.length <= chunk.length) {
      this.#offset += this.length;
      this.body = chunk.subarray(start, this.#offset);
    } else {
      this.body = Buffer.allocUnsafe(this.length);
      this.#filled = 0;
      return this.#fillBody();
    }
    return true;
  }

  /** Once the stream has ended and `next()` is false: the call id of a frame that was cut short, or 0 if unknown. */
  cutShort(): number | undefined {
    if (this.#filled >= 0) return this.callId;
    const left = this.#chunk.length - this.#offset;
    if (left === 0) return undefined;
    return left >= 8 ? int32At(this.#chunk, this.#offset + 4) : 0;
  }

  #fillBody(): boolean {
    for (;;) {
      const copied = this.#chunk.copy(this.body, this.#filled, this.#offset);
      this.#offset += copied;
      this.#filled += copied;
      if (this.#filled === this.length) break;
      const following = this.#later.shift();
      if (!following) return false;
      this.#chunk = following;
      this.#offset = 0;
    }
    this.#filled = -1;
    return true;
  }
}
