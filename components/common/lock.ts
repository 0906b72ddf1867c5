import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, fileError, TrustwireError } from './error.js';

export interface Lock {
  release(): Promise<void>;
}

const BSD_O_EXLOCK = 0x20;
// The children of a killed server take a moment to follow it.
const ATTEMPTS = 10;
const RETRY_MS = 50;

/** Node has no flock(). The program locks our open file, which then stays locked until we close it or die. */
async function flockFindsHolder(handle: FileHandle): Promise<boolean> {
  try {
    const child = spawn('flock', ['-n', '3'], { stdio: ['ignore', 'ignore', 'ignore', handle.fd] });
    return (await once(child, 'exit'))[0] === 1;
  } catch {
    return false;
  }
}

/** An abstract socket serves where flock is not installed; flock reaches across containers. */
async function lockOnLinux(target: string): Promise<Lock | undefined> {
  const handle = await open(target);
  const { dev, ino } = await handle.stat({ bigint: true });
  const server = createServer((socket) => socket.destroy()).unref();
  const release = async (): Promise<void> => {
    await handle.close();
    await new Promise((resolve) => server.close(resolve));
  };
  try {
    await once(server.listen({ path: `\0trustwire-lock-${dev}-${ino}`, exclusive: true }), 'listening');
    if (!(await flockFindsHolder(handle))) return { release };
  } catch (error) {
    if (codeOf(error) !== 'EADDRINUSE') throw await release().then(() => error);
  }
  await release();
  return undefined;
}

async function lockOnBsd(target: string): Promise<Lock | undefined> {
  try {
    const handle = await open(target, constants.O_RDONLY | constants.O_NONBLOCK | BSD_O_EXLOCK);
    return { release: () => handle.close() };
  } catch (error) {
    if (codeOf(error) === 'EAGAIN') return undefined;
    throw error;
  }
}

/**
 * Locks an existing file or folder against every other holder, in this process or another. The kernel
 * frees the lock when its holder dies, so nothing is left to clean up. A held lock is CONNECTION_BUSY.
 */
export async function acquireLock(target: string): Promise<Lock> {
  const tryLock = process.platform === 'linux' ? lockOnLinux : lockOnBsd;
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const lock = await tryLock(target).catch((error: unknown) => {
      throw fileError(`lock ${target}`, error);
    });
    if (lock) return lock;
    await sleep(RETRY_MS);
  }
  throw new TrustwireError(
    'CONNECTION_BUSY',
    `${target} is locked: it is already in use by a running deployment; stop that one, or connect to it.`,
  );
}
