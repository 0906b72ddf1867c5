import type { Socket } from 'node:net';
import type { Endpoint } from '../stream/endpoint.js';
import type { PeerLimits } from './connections.js';

// Less of an unfinished frame than this is no progress, or a byte now and then would hold memory for good.
const PROGRESS_BYTES = 64 * 1024;

export type Lapse = 'idle' | 'half-sent request' | 'unread replies';

/** Changes whenever the peer takes replies. Only the handle shows progress within one large write. */
function replyProgress(socket: Socket): number {
  const queued = (socket as { _handle?: { writeQueueSize?: number } })._handle?.writeQueueSize ?? 0;
  return (socket.bytesWritten ?? 0) - socket.writableLength - queued;
}

/** Tells a slow or idle peer from a busy one by looking now and then, so that calls pay nothing for it. */
export class PeerWatch {
  #calls = 0;
  #read = 0;
  #written = 0;
  #lapse?: Lapse;
  #waitedMs = 0;

  constructor(
    private readonly socket: Socket,
    readonly endpoint: Endpoint,
    private readonly limits: PeerLimits,
  ) {}

  /** Time is added up look by look, so a server that was itself held up does not blame its peers. */
  look(periodMs: number): Lapse | undefined {
    const { socket, endpoint } = this;
    const written = replyProgress(socket);
    const lapse = this.#waitingFor();
    const hasMoved =
      endpoint.callsTaken !== this.#calls ||
      written !== this.#written ||
      socket.bytesRead - this.#read >= PROGRESS_BYTES;
    if (hasMoved || !lapse || lapse !== this.#lapse) {
      this.#calls = endpoint.callsTaken;
      this.#read = socket.bytesRead;
      this.#written = written;
      this.#lapse = lapse;
      this.#waitedMs = 0;
      return undefined;
    }
    this.#waitedMs += periodMs;
    const limit = this.limits[lapse === 'idle' ? 'idle-timeout-ms' : 'stall-timeout-ms'];
    return limit > 0 && this.#waitedMs >= limit ? lapse : undefined;
  }

  #waitingFor(): Lapse | undefined {
    if (this.endpoint.isWorking) return undefined;
    if (this.socket.writableLength > 0) return 'unread replies';
    return this.endpoint.isInsideFrame ? 'half-sent request' : 'idle';
  }
}
