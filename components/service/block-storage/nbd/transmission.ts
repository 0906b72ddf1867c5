import type { Socket } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { recycle } from '../../../../protocols/runtime/spare-buffers.js';
import { codeOf, messageOf, TrustwireError } from '../../../common/error.js';
import type { Logger } from '../../../common/logger.js';
import { Slots } from '../../../common/slots.js';
import { SLICE_BYTES, slices } from '../../../media/blocks.js';
import type { Export } from './exports.js';
import { COMMAND, COMMAND_FLAG, ERRNO, MAGIC, MAX_PAYLOAD_BYTES } from './nbd-protocol.js';
import { ConnectionEnd, drained, type SocketReader } from './socket-reader.js';

const REQUEST_BYTES = 28;
/** Past either limit, no further request is read until one has been answered. */
const MAX_PENDING_REQUESTS = 64;
const MAX_PENDING_BYTES = 1024 * 1024;
const MAX_UNREAD_BYTES = 1024 * 1024;

const ERRNO_OF: Partial<Record<string, number>> = {
  NOT_PERMITTED: ERRNO.notPermitted,
  INVALID_ARGUMENT: ERRNO.invalid,
  INSUFFICIENT_STORAGE: ERRNO.noSpace,
};

interface Request {
  readonly flags: number;
  readonly command: number;
  readonly cookie: bigint;
  readonly offset: number;
  readonly length: number;
  readonly data?: Buffer;
}

async function readRequest(reader: SocketReader): Promise<Request> {
  const header = await reader.read(REQUEST_BYTES);
  if (header.readUInt32BE(0) !== MAGIC.request)
    throw new ConnectionEnd('A request has the wrong magic number.');
  const [command, length] = [header.readUInt16BE(6), header.readUInt32BE(24)];
  if (command === COMMAND.disconnect) throw new ConnectionEnd();
  if (command === COMMAND.write && length > MAX_PAYLOAD_BYTES)
    throw new ConnectionEnd('A write passes the limit of 32 MiB.');
  return {
    flags: header.readUInt16BE(4),
    command,
    cookie: header.readBigUInt64BE(8),
    offset: Number(header.readBigUInt64BE(16)),
    length,
    data: command === COMMAND.write ? await reader.read(length) : undefined,
  };
}

async function perform(
  { volume, readOnly }: Export,
  { flags, command, offset, length, data }: Request,
): Promise<Uint8Array | void> {
  const isPlain = (flags & ~(COMMAND_FLAG.fua | COMMAND_FLAG.noHole)) === 0;
  if (isPlain && command === COMMAND.read && length <= MAX_PAYLOAD_BYTES) return volume.read(offset, length);
  if (isPlain && command === COMMAND.flush) return volume.flush();
  if (!isPlain || (command !== COMMAND.write && command !== COMMAND.writeZeroes)) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `Command ${command} is not supported with these flags or this length.`,
    );
  }
  if (readOnly) throw new TrustwireError('NOT_PERMITTED', 'The export is read-only.');
  if (offset + length > volume.size)
    throw new TrustwireError('INSUFFICIENT_STORAGE', 'A write passes the end of the export.');
  if (data) await volume.write(offset, data);
  else {
    const zeros = Buffer.alloc(Math.min(length, SLICE_BYTES));
    for (const [start, size] of slices(length, SLICE_BYTES)) {
      await volume.write(offset + start, zeros.subarray(0, size));
      await setImmediate();
    }
  }
  if (flags & COMMAND_FLAG.fua) await volume.flush();
}

function reply(socket: Socket, cookie: bigint, errno: number, data?: Uint8Array | void): void {
  const header = Buffer.allocUnsafe(16);
  header.writeUInt32BE(MAGIC.reply, 0);
  header.writeUInt32BE(errno, 4);
  header.writeBigUInt64BE(cookie, 8);
  socket.cork();
  socket.write(header);
  if (data) socket.write(data, () => recycle(data));
  socket.uncork();
}

/** Serves requests, several at a time, until reading one fails. Then it finishes those that it has begun. */
export async function transmit(
  socket: Socket,
  reader: SocketReader,
  chosen: Export,
  log: Logger,
): Promise<never> {
  const pending = new Slots<Promise<void>>();
  let pendingBytes = 0;
  let onAnswer: (() => void) | undefined;
  async function answer(request: Request): Promise<void> {
    try {
      reply(socket, request.cookie, 0, await perform(chosen, request));
      if (request.data) recycle(request.data);
    } catch (error) {
      const errno = ERRNO_OF[codeOf(error) ?? ''] ?? ERRNO.io;
      const level = errno === ERRNO.notPermitted ? 'audit' : errno === ERRNO.invalid ? 'debug' : 'warn';
      log[level]('nbd.request-failed', {
        partition: chosen.volume.partition.guid,
        message: messageOf(error),
      });
      reply(socket, request.cookie, errno);
    }
  }
  try {
    for (;;) {
      while (pending.size >= MAX_PENDING_REQUESTS || pendingBytes >= MAX_PENDING_BYTES) {
        await new Promise<void>((resolve) => (onAnswer = resolve));
      }
      if (socket.writableLength > MAX_UNREAD_BYTES) await drained(socket);
      const request = await readRequest(reader);
      pendingBytes += request.length;
      const slot = pending.add(
        answer(request).then(() => {
          void pending.take(slot);
          pendingBytes -= request.length;
          onAnswer?.();
        }),
      );
    }
  } finally {
    await Promise.all(pending.values());
  }
}
