import { types } from 'node:util';
import { TrustwireError } from '../../../common/error.js';

/** Bytes, or text that stands for its UTF-8 bytes. */
export type Data = Uint8Array | string;

/** Data of any length, whole or from a Node or web stream. */
export type Message = Data | AsyncIterable<Data>;

/** Fits a record even with an AEAD tag or a cipher's padding added, and is a whole number of blocks. */
export const PIECE = 0xffc0;
const PIECES_IN_FLIGHT = 8;

export function bytesOf(data: Data): Uint8Array {
  if (typeof data === 'string') return Buffer.from(data);
  if (types.isUint8Array(data)) return data;
  throw new TrustwireError('INVALID_ARGUMENT', 'The data must be a Uint8Array or a string.');
}

export function isStream(message: Message): message is AsyncIterable<Data> {
  return typeof message === 'object' && message !== null && Symbol.asyncIterator in message;
}

/** The message's bytes, where one call can carry them. */
export function ifShort(message: Message): Uint8Array | undefined {
  const bytes = isStream(message) ? undefined : bytesOf(message);
  return bytes && bytes.length <= PIECE ? bytes : undefined;
}

/** Sends a message in pieces, several at a time, and passes on their replies in order. */
export async function sendPieces<Reply>(
  message: Message,
  send: (piece: Uint8Array) => Promise<Reply>,
  receive: (reply: Reply) => void = () => undefined,
): Promise<void> {
  const short = ifShort(message);
  if (short) return short.length > 0 ? receive(await send(short)) : undefined;
  const replies: Promise<Reply>[] = [];
  for await (const chunk of isStream(message) ? message : [message]) {
    const bytes = bytesOf(chunk);
    for (let at = 0; at < bytes.length; at += PIECE) {
      const reply = send(bytes.subarray(at, at + PIECE));
      // Only the first failure is reported; those after it merely follow from it.
      reply.catch(() => undefined);
      if (replies.push(reply) > PIECES_IN_FLIGHT) receive(await (replies.shift() as Promise<Reply>));
    }
  }
  for (const reply of replies) receive(await reply);
}

export async function transformPieces(
  message: Message,
  send: (piece: Uint8Array) => Promise<{ data: Uint8Array }>,
): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  await sendPieces(message, send, ({ data }) => parts.push(data));
  return parts.length === 1 ? parts[0] : Buffer.concat(parts);
}

/** Joins `length` bytes from calls that each give a piece. */
export async function receivePieces(
  length: number,
  receive: (length: number) => Promise<Uint8Array>,
): Promise<Uint8Array> {
  if (!Number.isSafeInteger(length) || length < 0) {
    throw new TrustwireError('INVALID_ARGUMENT', 'A length must be a whole number of bytes.');
  }
  if (length <= PIECE) return receive(length);
  const parts: Uint8Array[] = [];
  for (let left = length; left > 0; left -= PIECE) parts.push(await receive(Math.min(left, PIECE)));
  return Buffer.concat(parts);
}
