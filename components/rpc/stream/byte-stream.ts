import type { Duplex } from 'node:stream';

/**
 * Where sockets and mailboxes put what they read, for the length of one `data` event. That event has the
 * number of bytes as a second argument.
 */
export const RECEIVE_BUFFER = Buffer.allocUnsafeSlow(256 * 1024);

/** The part of a Writable that frames need. */
export interface ByteSink {
  write(bytes: Uint8Array, done?: () => void): unknown;
  cork(): void;
  uncork(): void;
  /** Sends what it can of `head` and then `body` at once, past the Writable's own queue, and says how many bytes. */
  writeNow?(head: Uint8Array, body: Uint8Array): number;
}

export type ByteStream = Duplex & Pick<ByteSink, 'writeNow'>;
