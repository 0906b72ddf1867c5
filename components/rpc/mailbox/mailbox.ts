import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { Ring, RING_BYTES } from './ring.js';

/** One end of a mailbox. It can be sent to a worker, with `port` in the transfer list. */
export interface Mailbox {
  readonly memory: SharedArrayBuffer;
  /** Wakes the other end, and shows when that end is gone. No call travels on it. */
  readonly port: MessagePort;
  readonly side: 0 | 1;
}

const STATE_BYTES = 128;
const AWAKE = 0;
const ASLEEP = 1;
const BLOCKED = 2;
const CLOSED = 1;

export function createMailbox(): [Mailbox, Mailbox] {
  const memory = new SharedArrayBuffer(2 * (STATE_BYTES + RING_BYTES));
  const { port1, port2 } = new MessageChannel();
  return [
    { memory, port: port1, side: 0 },
    { memory, port: port2, side: 1 },
  ];
}

/** The queues of one end, and the flags by which the two ends avoid waking each other for nothing. */
export class MailboxEnd {
  readonly inbox: Ring;
  readonly outbox: Ring;
  readonly #port: MessagePort;
  readonly #own: Int32Array;
  readonly #peer: Int32Array;

  constructor({ memory, port, side }: Mailbox) {
    const [own, peer] = [side, 1 - side].map((end) => end * (STATE_BYTES + RING_BYTES));
    this.#port = port;
    this.#own = new Int32Array(memory, own, 2);
    this.#peer = new Int32Array(memory, peer, 2);
    this.inbox = new Ring(memory, own + STATE_BYTES);
    this.outbox = new Ring(memory, peer + STATE_BYTES);
  }

  get isPeerClosed(): boolean {
    return Atomics.load(this.#peer, CLOSED) !== 0;
  }

  /** Call after every read and write: either may be what the other end waits for. */
  wakePeer(): void {
    if (Atomics.load(this.#peer, 0) === AWAKE) return;
    if (Atomics.exchange(this.#peer, 0, AWAKE) === BLOCKED) Atomics.notify(this.#peer, 0);
    else this.#port.postMessage(0);
  }

  /** Asks to be woken through the port, unless `hasWork` shows that work came meanwhile. */
  trySleep(hasWork: () => boolean): boolean {
    Atomics.store(this.#own, 0, ASLEEP);
    if (!hasWork()) return true;
    Atomics.store(this.#own, 0, AWAKE);
    return false;
  }

  /** Stops this thread until the other end acts, or the time is up. */
  block(hasWork: () => boolean, milliseconds: number): void {
    Atomics.store(this.#own, 0, BLOCKED);
    if (!hasWork() && !this.isPeerClosed) Atomics.wait(this.#own, 0, BLOCKED, milliseconds);
    Atomics.store(this.#own, 0, AWAKE);
  }

  close(): void {
    Atomics.store(this.#own, CLOSED, 1);
    this.wakePeer();
    this.#port.close();
  }
}
