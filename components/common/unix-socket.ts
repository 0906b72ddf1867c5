import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { causeOf, codeOf, TrustwireError } from './error.js';

const MAX_SOCKET_PATH_BYTES = 100;

/** A socket address holds about 100 bytes, and a longer path would be cut silently. */
async function withShortPath<T>(file: string, use: (address: string) => Promise<T>): Promise<T> {
  if (Buffer.byteLength(file) <= MAX_SOCKET_PATH_BYTES) return use(file);
  const folder = fs.openSync(path.dirname(file), 'r');
  try {
    const address = `/proc/self/fd/${folder}/${path.basename(file)}`;
    if (process.platform === 'linux' && Buffer.byteLength(address) <= MAX_SOCKET_PATH_BYTES)
      return await use(address);
    throw new Error(`a socket's path may have at most ${MAX_SOCKET_PATH_BYTES} bytes`);
  } finally {
    fs.closeSync(folder);
  }
}

/** Rejects with the system's own error. */
export function connectUnixSocket(file: string): Promise<net.Socket> {
  return withShortPath(file, async (address) => {
    const socket = net.connect({ path: address });
    await once(socket, 'connect');
    return socket;
  });
}

async function assertReplaceable(file: string): Promise<void> {
  const existing = fs.lstatSync(file, { throwIfNoEntry: false });
  if (!existing) return;
  if (!existing.isSocket()) throw new Error('a file that is not a socket is in the way');
  try {
    (await connectUnixSocket(file)).destroy();
  } catch (error) {
    if (codeOf(error) === 'ECONNREFUSED') return;
    throw error;
  }
  throw new Error('another server is already listening there');
}

/** Listens at `file`, replacing a stale socket. The socket has its mode before anyone can reach it. */
export async function listenOnUnixSocket(server: net.Server, file: string, mode = 0o600): Promise<void> {
  let staging: string | undefined;
  try {
    fs.mkdirSync(path.dirname(file), { recursive: true });
    await assertReplaceable(file);
    const folder = path.join(path.dirname(file), `.${randomBytes(4).toString('hex')}`);
    fs.mkdirSync(folder, 0o700);
    staging = folder;
    const hidden = path.join(staging, path.basename(staging));
    await withShortPath(hidden, (address) =>
      once(server.listen({ path: address, backlog: 4096, exclusive: true }), 'listening'),
    );
    fs.chmodSync(hidden, mode);
    fs.renameSync(hidden, file);
  } catch (error) {
    server.close();
    throw new TrustwireError('RPC_TRANSPORT', `Cannot listen on ${file}: ${causeOf(error)}.`, {
      cause: error,
    });
  } finally {
    if (staging) fs.rmSync(staging, { recursive: true, force: true });
  }
  const { ino } = fs.lstatSync(file);
  server.once('close', () => {
    if (fs.lstatSync(file, { throwIfNoEntry: false })?.ino === ino) fs.rmSync(file, { force: true });
  });
}
