import type { Socket } from 'node:net';
import { allocate } from '../../../../protocols/runtime/spare-buffers.js';

/** The peer has gone, or broke the protocol, and the connection must end. */
export class ConnectionEnd extends Error {}

/** Reads exact lengths from a socket, which stays paused while nobody asks. */
export class SocketReader {
  readonly #chunks: Buffer[] = [];
  #buffered = 0;
  #wanted = 0;
  #hasEnded = false;
  #wake: (() => void) | undefined;

  constructor(private readonly socket: Socket) {
    socket.on('data', (chunk: Buffer) => {
      this.#chunks.push(chunk);
      this.#buffered += chunk.length;
      if (!this.#wake) socket.pause();
      else if (this.#buffered >= this.#wanted) this.#notify();
    });
    for (const event of ['end', 'close']) socket.once(event, () => this.end());
  }

  /** What has arrived can still be read, and nothing more is waited for. */
  end(): void {
    this.#hasEnded = true;
    this.#notify();
  }

  async read(length: number): Promise<Buffer> {
    if (this.#buffered < length && !this.#hasEnded) {
      this.#wanted = length;
      this.socket.resume();
      await new Promise<void>((resolve) => (this.#wake = resolve));
    }
    if (this.#buffered < length) throw new ConnectionEnd();
    this.#buffered -= length;
    const parts: Buffer[] = [];
    for (let missing = length; missing > 0; missing -= parts[parts.length - 1].length) {
      const chunk = this.#chunks[0];
      parts.push(chunk.subarray(0, missing));
      if (chunk.length > missing) this.#chunks[0] = chunk.subarray(missing);
      else this.#chunks.shift();
    }
    if (parts.length === 1) return parts[0];
    const whole = allocate(length);
    parts.reduce((at, part) => at + part.copy(whole, at), 0);
    return whole;
  }

  #notify(): void {
    this.#wake?.();
    this.#wake = undefined;
  }
}

/** Resolves when the socket has room for more, or has closed. */
export function drained(socket: Socket): Promise<void> | undefined {
  if (!socket.writableNeedDrain) return undefined;
  return new Promise((resolve) => {
    const done = (): void => {
      socket.off('drain', done).off('close', done);
      resolve();
    };
    socket.on('drain', done).on('close', done);
  });
}
