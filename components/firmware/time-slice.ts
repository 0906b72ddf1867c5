import { performance } from 'node:perf_hooks';
import { setImmediate } from 'node:timers/promises';

const SLICE_MILLISECONDS = 4;

/** Lets long work share its thread: awaiting a settled promise alone would never let a socket be read. */
export class TimeSlice {
  #began = performance.now();

  /** Waits for a turn of the event loop when the slice is used up. */
  async share(): Promise<void> {
    if (performance.now() - this.#began < SLICE_MILLISECONDS) return;
    await setImmediate();
    this.#began = performance.now();
  }
}

const STEP_BYTES = 256 * 1024;

/** Gives `visit` the bytes a piece at a time, sharing the thread between pieces. */
export async function inPieces(bytes: Uint8Array, visit: (piece: Uint8Array) => unknown): Promise<void> {
  const slice = new TimeSlice();
  for (let at = 0; at < bytes.length; at += STEP_BYTES) {
    visit(bytes.subarray(at, at + STEP_BYTES));
    await slice.share();
  }
}

/** `Buffer.concat`, for amounts that take many milliseconds to copy. */
export async function joined(parts: readonly Uint8Array[]): Promise<Buffer> {
  const whole = Buffer.allocUnsafe(parts.reduce((size, part) => size + part.length, 0));
  const slice = new TimeSlice();
  let at = 0;
  for (const part of parts) {
    await inPieces(part, (piece) => {
      whole.set(piece, at);
      at += piece.length;
    });
    await slice.share();
  }
  return whole;
}
