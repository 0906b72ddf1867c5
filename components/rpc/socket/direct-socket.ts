// For a small call, a net.Socket's buffer for each read and its request object for each write cost more than the call.
import fs from 'node:fs';
import { type OnReadOpts, Socket, type SocketConstructorOpts } from 'node:net';
import { type ByteStream, RECEIVE_BUFFER } from '../stream/byte-stream.js';

/** Node does not document this, so a socket that lacks it is used as it is. */
interface WithHandle {
  _handle?: { fd?: number; useUserBuffer?: unknown } | null;
}

class DirectSocket extends Socket {
  constructor(handle: object, allowHalfOpen: boolean) {
    const onread: OnReadOpts = {
      buffer: RECEIVE_BUFFER,
      callback: (length) => {
        this.emit('data', RECEIVE_BUFFER, length);
        return !this.isPaused();
      },
    };
    super({ handle, onread, allowHalfOpen } as SocketConstructorOpts);
  }

  writeNow(head: Uint8Array, body: Uint8Array): number {
    const fd = (this as WithHandle)._handle?.fd;
    if (fd === undefined || this.writableLength > 0 || !this.writable) return 0;
    try {
      return body.length > 0 ? fs.writevSync(fd, [head, body]) : fs.writeSync(fd, head);
    } catch {
      // The ordinary write that follows waits for room, or reports the error.
      return 0;
    }
  }
}

/** Takes over a Unix socket from which nothing has been read. Destroying either of the two destroys both. */
export function directSocket(plain: Socket): Socket & ByteStream {
  const handle = (plain as WithHandle)._handle;
  if (!handle?.useUserBuffer || (handle.fd ?? -1) < 0) return plain;
  (plain as WithHandle)._handle = null;
  const direct = new DirectSocket(handle, plain.allowHalfOpen);
  plain.once('close', () => direct.destroy());
  return direct.once('close', () => plain.destroy());
}
