import { recycle, takeOver } from '../../../protocols/runtime/spare-buffers.js';
import { NO_BYTES } from '../../common/bytes.js';
import type { ByteSink } from './byte-stream.js';
import { HEADER_BYTES } from './frame.js';

const SLAB_BYTES = 16 * 1024;
const MAX_COPIED_BODY_BYTES = 4096;
// Sending part of a long batch early lets the peer work while we do.
const FRAMES_PER_WRITE = 24;

// A connection holds a slab only while it has something to send.
const idleSlabs: Buffer[] = [];
const MAX_IDLE_SLABS = 32;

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

  /** A large `body` is sent from where it lies, must not change afterwards, and is recycled once sent. */
  add(callId: number, first: number, second: number, body: Uint8Array): void {
    const isCopied = body.length <= MAX_COPIED_BODY_BYTES;
    const size = HEADER_BYTES + (isCopied ? body.length : 0);
    if (this.#end + size > this.#slab.length) {
      this.flush();
      this.#slab = idleSlabs.pop() ?? Buffer.allocUnsafeSlow(SLAB_BYTES);
      this.#start = this.#end = 0;
    }
    const slab = this.#slab;
    const at = this.#end;
    putInt32(slab, at, body.length);
    putInt32(slab, at + 4, callId);
    putInt32(slab, at + 8, first);
    putInt32(slab, at + 12, second);
    this.#end += size;
    if (!isCopied) return this.#send(body);
    if (body.length > 0) slab.set(body, at + HEADER_BYTES);
    if (++this.#frames >= FRAMES_PER_WRITE) this.flush();
  }

  flush(): void {
    if (this.#end > this.#start) this.#send(NO_BYTES);
  }

  /** Flushes once the code now running, and the promises it settles, have had their say. */
  flushSoon(): void {
    if (this.#isFlushDue) return;
    this.#isFlushDue = true;
    process.nextTick(this.#flushWhenDue);
  }

  /** Sends what has been gathered, and then `body`. */
  #send(body: Uint8Array): void {
    const { sink } = this;
    const head = this.#slab.subarray(this.#start, this.#end);
    const sent = sink.writeNow?.(head, body) ?? 0;
    this.#frames = 0;
    // Only bytes that wait in the sink still need their place in the slab.
    if (sent < head.length) this.#start = this.#end;
    else this.#end = this.#start;
    if (this.#end === 0) {
      if (idleSlabs.length < MAX_IDLE_SLABS) idleSlabs.push(this.#slab);
      this.#slab = NO_BYTES;
    }
    if (sent === head.length + body.length) return recycle(body);
    // A peer that answers before it has read the body must not get to read what the memory holds next.
    const queued = takeOver(body);
    sink.cork();
    if (sent < head.length) sink.write(head.subarray(sent));
    if (body.length > 0) sink.write(queued.subarray(Math.max(sent - head.length, 0)), () => recycle(queued));
    sink.uncork();
  }

  readonly #flushWhenDue = (): void => {
    this.#isFlushDue = false;
    this.flush();
  };
}
