// The entry point of a slow-work thread.
import { parentPort } from 'node:worker_threads';
import { messageOf } from '../../../../common/error.js';
import { type Reply, type Request, TASKS } from './tasks.js';

function send(reply: Reply, transfers: ArrayBuffer[] = []): void {
  parentPort?.postMessage(reply, transfers);
}

async function perform({ task, parameters }: Request): Promise<void> {
  try {
    const value = await (TASKS[task] as (...parameters: unknown[]) => unknown)(...parameters);
    if (!(value instanceof Uint8Array)) return send({ value });
    // A view would carry its whole pool to the other thread, and leave the original here.
    const copy = new Uint8Array(value);
    value.fill(0);
    send({ value: copy }, [copy.buffer]);
  } catch (error) {
    send({ failure: messageOf(error) });
  } finally {
    for (const value of parameters) if (value instanceof Uint8Array) value.fill(0);
  }
}

parentPort?.on('message', (request: Request) => void perform(request));
