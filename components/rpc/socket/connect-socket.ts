import { causeOf, TrustwireError } from '../../common/error.js';
import { connectUnixSocket } from '../../common/unix-socket.js';
import { StreamTransport } from '../stream/stream-transport.js';
import { directSocket } from './direct-socket.js';

/** `address` is `unix:PATH`, or the path alone. */
export function socketFileOf(address: string): string {
  const file = address.replace(/^unix:(\/\/(?=\/))?/i, '');
  if (file !== '' && !/^[a-z][a-z0-9+]+:/i.test(file)) return file;
  throw new TrustwireError(
    'INVALID_ARGUMENT',
    `${JSON.stringify(address)} is not an address; write unix:PATH or tls://HOST:PORT.`,
  );
}

export async function connectSocket(address: string): Promise<StreamTransport> {
  const file = socketFileOf(address);
  try {
    return new StreamTransport(directSocket(await connectUnixSocket(file)), address);
  } catch (error) {
    const message = `Cannot connect to ${address}: ${causeOf(error)}; is "trustwire serve" running?`;
    throw new TrustwireError('RPC_TRANSPORT', message, { cause: error });
  }
}
