import { availableParallelism } from 'node:os';
import { Duplex } from 'node:stream';
import { RECEIVE_BUFFER } from '../stream/byte-stream.js';
import { type Mailbox, MailboxEnd } from './mailbox.js';

/** Waking a thread costs more than a small call, so a dispatcher watches this long before it sleeps. */
export const WATCH_MS = availableParallelism() > 1 ? 0.06 : 0;
// The longest that the dispatcher keeps its thread's other events waiting.
const SPIN_MS = 0.01;

type Done = (error?: Error | null) => void;

/** The dispatcher of one mailbox end, as a byte stream. It uses no CPU while idle. */
export class MailboxStream extends Duplex {
  readonly #end: MailboxEnd;
  #unsent?: { bytes: Uint8Array; done: Done };
  #isWatching = false;
  #lastActive = 0;

  constructor(mailbox: Mailbox) {
    super();
    this.#end = new MailboxEnd(mailbox);
    mailbox.port.on('message', () => this.#dispatch());
    mailbox.port.on('close', () => {
      // What the other end wrote before it went is still to be read.
      if (this.#end.inbox.hasInput()) this.#transfer();
      this.destroy();
    });
  }

  override _read(): void {
    this.#watch();
  }

  override resume(): this {
    this.#watch();
    return super.resume();
  }

  writeNow(head: Uint8Array, body: Uint8Array): number {
    if (this.writableLength > 0 || !this.writable) return 0;
    const { outbox } = this.#end;
    let written = 0;
    try {
      written = outbox.write(head);
      if (written === head.length && body.length > 0) written += outbox.write(body);
    } catch (error) {
      this.destroy(error as Error);
    }
    this.#wrote();
    return written;
  }

  override _write(bytes: Uint8Array, _encoding: string, done: Done): void {
    let written: number;
    try {
      written = this.#end.outbox.write(bytes);
    } catch (error) {
      return done(error as Error);
    }
    this.#wrote();
    if (written < bytes.length) this.#unsent = { bytes: bytes.subarray(written), done };
    else done();
  }

  override _final(done: Done): void {
    done();
    this.destroy();
  }

  override _destroy(error: Error | null, done: Done): void {
    this.#end.close();
    done(error);
  }

  readonly #hasWork = (): boolean =>
    this.#hasInput() || (this.#unsent !== undefined && this.#end.outbox.hasRoom());

  #wrote(): void {
    this.#end.wakePeer();
    this.#lastActive = performance.now();
    this.#watch();
  }

  #hasInput(): boolean {
    return this.#end.inbox.hasInput() && this.readableFlowing === true;
  }

  #watch(): void {
    if (this.#isWatching) return;
    this.#isWatching = true;
    setImmediate(this.#poll);
  }

  readonly #poll = (): void => {
    this.#isWatching = false;
    this.#dispatch();
  };

  #dispatch(): void {
    if (this.destroyed) return;
    let now = performance.now();
    const spinUntil = Math.min(now + SPIN_MS, this.#lastActive + WATCH_MS);
    while (!this.#hasWork() && now < spinUntil) now = performance.now();
    if (this.#hasWork()) {
      this.#lastActive = now;
      this.#transfer();
    } else if (now >= this.#lastActive + WATCH_MS && this.#end.trySleep(this.#hasWork)) {
      return;
    }
    this.#watch();
  }

  #transfer(): void {
    const unsent = this.#unsent;
    this.#unsent = undefined;
    if (unsent) this._write(unsent.bytes, '', unsent.done);
    if (!this.#hasInput()) return;
    let length: number;
    try {
      length = this.#end.inbox.read(RECEIVE_BUFFER);
    } catch (error) {
      return void this.destroy(error as Error);
    }
    this.#end.wakePeer();
    this.emit('data', RECEIVE_BUFFER, length);
  }
}
