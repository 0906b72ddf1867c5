import { NO_BYTES } from '../../common/bytes.js';
import { HEADER_BYTES } from './frame.js';

const SLAB_BYTES = 16 * 1024;
const MAX_COPIED_BODY_BYTES = 4096;
// Sending part of a long batch early lets the peer work while we do.
const FRAMES_PER_WRITE = 32;

/** The part of a Writable that frames need. */
export interface ByteSink {
  write(bytes: Uint8Array): unknown;
  cork(): void;
  uncork(): void;
}

function putInt32(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value;
  bytes[at + 1] = value >> 8;
  bytes[at + 2] = value >> 16;
  bytes[at + 3] = value >> 24;
}

/** Gathers small frames, so that a batch of them costs one write. */
export class FrameWriter {
  #slab: Buffer = NO_BYTES;
  #start = 0;
  #end = 0;
  #frames = 0;
  #isFlushDue = false;

  constructor(private readonly sink: ByteSink) {}

  /** A large `body` is sent from where it lies, and must not change afterwards. */
  add(callId: number, first: number, second: number, body: Uint8Array): void {
    const isCopied = body.length <= MAX_COPIED_BODY_BYTES;
    const size = HEADER_BYTES + (isCopied ? body.length : 0);
    if (this.#end + size > this.#slab.length) {
      this.flush();
      this.#slab = Buffer.allocUnsafeSlow(SLAB_BYTES);
      this.#start = this.#end = 0;
    }
    const slab = this.#slab;
    const at = this.#end;
    putInt32(slab, at, body.length);
    putInt32(slab, at + 4, callId);
    putInt32(slab, at + 8, first);
    putInt32(slab, at + 12, second);
    this.#end += size;
    if (isCopied) {
      if (body.length > 0) slab.set(body, at + HEADER_BYTES);
      if (++this.#frames >= FRAMES_PER_WRITE) this.flush();
    } else {
      this.sink.cork();
      this.flush();
      this.sink.write(body);
      this.sink.uncork();
    }
  }

  flush(): void {
    if (this.#end === this.#start) return;
    const bytes = this.#slab.subarray(this.#start, this.#end);
    this.#start = this.#end;
    this.#frames = 0;
    this.sink.write(bytes);
  }

  /** Flushes once the code now running, and the promises it settles, have had their say. */
  flushSoon(): void {
    if (this.#isFlushDue) return;
    this.#isFlushDue = true;
    process.nextTick(this.#flushWhenDue);
  }

  readonly #flushWhenDue = (): void => {
    this.#isFlushDue = false;
    this.flush();
  };
}
