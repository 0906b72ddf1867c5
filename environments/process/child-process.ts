import { type ChildProcess, spawn } from 'node:child_process';
import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { causeOf } from '../../components/common/error.js';
import type { GuestHandle, Link, ToGuest, ToHost } from '../isolated/messages.js';
import type { Sandbox } from './sandbox.js';

const INWARD_FD = 4;
const OUTWARD_FD = 5;

/**
 * A child notices its parent's death only if its event loop turns. This shell waits on a pipe from the
 * parent instead, and kills the child if the pipe closes before a line says that the child is gone.
 */
export function guardAgainstOrphaning(child: ChildProcess): void {
  const script = 'trap "" INT TERM HUP; read -r _ || kill -9 "$1"';
  const guard = spawn('/bin/sh', ['-c', script, 'trustwire-guard', String(child.pid)], {
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  // Where there is no shell, the child's own watch on its parent is what remains.
  guard.on('error', () => undefined);
  guard.stdin.on('error', () => undefined);
  child.once('exit', () => guard.stdin.end('\n'));
}

/** `label` shows in process listings. */
export function startChildProcess(entry: URL, label: string, sandbox?: Sandbox): GuestHandle {
  const child = spawn(process.execPath, [...(sandbox?.flags ?? []), fileURLToPath(entry), label], {
    env: sandbox?.env,
    // What a service prints goes to standard error, and so stays out of a command's own output.
    stdio: ['ignore', 2, 2, 'ipc', 'pipe', 'pipe'],
    serialization: 'advanced',
  });
  const exited = new Promise<string>((resolve) => {
    child.on(
      'error',
      (error) => child.pid === undefined && resolve(`could not be started: ${causeOf(error)}`),
    );
    child.on('exit', (code, signal) =>
      resolve(signal ? `was killed by ${signal}` : `exited with code ${code}`),
    );
  });
  if (child.pid !== undefined) guardAgainstOrphaning(child);
  const [inward, outward] = child.stdio.slice(INWARD_FD) as Duplex[];
  return {
    inward,
    outward,
    exited,
    send: (message) => void child.send(message, () => undefined),
    onMessage: (listener) => child.on('message', (message) => listener(Object(message) as ToHost)),
    kill: () => void child.kill('SIGKILL'),
  };
}

export function linkToParentProcess(): Link<ToHost, ToGuest> {
  // A terminal or service manager signals the whole group; the parent then stops its children in order.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => undefined);
  process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
  return {
    inward: new Socket({ fd: INWARD_FD }),
    outward: new Socket({ fd: OUTWARD_FD }),
    send: (message) => void process.send?.(message, undefined, undefined, () => undefined),
    onMessage: (listener) => process.on('message', listener),
  };
}
