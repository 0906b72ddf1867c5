// As a worker, an echo service over Comlink or birpc; as a module, their clients.
import { type MessagePort, parentPort, Worker, workerData } from 'node:worker_threads';
import { createBirpc } from 'birpc';
import * as comlink from 'comlink';

interface Echo {
  echo(message: Uint8Array): Uint8Array;
}

type Port = MessagePort | Worker;

function birpcOver(port: Port, functions: Partial<Echo>): { echo(message: Uint8Array): Promise<unknown> } {
  return createBirpc<Echo, Partial<Echo>>(functions, {
    post: (data) => port.postMessage(data),
    on: (listener) => void port.on('message', listener),
  });
}

function comlinkEndpoint(port: Port): comlink.Endpoint {
  const handlers = new Map<unknown, (data: unknown) => void>();
  return {
    postMessage: (message: unknown) => port.postMessage(message),
    addEventListener(_type: string, listener: unknown) {
      const handler = (data: unknown): void => (listener as (event: { data: unknown }) => void)({ data });
      handlers.set(listener, handler);
      port.on('message', handler);
    },
    removeEventListener: (_type: string, listener: unknown) =>
      void port.off('message', handlers.get(listener) ?? Boolean),
  };
}

export function workerPeer(
  library: 'birpc' | 'comlink',
  message: Uint8Array,
): { call: () => Promise<unknown> } & AsyncDisposable {
  const worker = new Worker(new URL(import.meta.url), { workerData: library });
  const remote = library === 'birpc' ? birpcOver(worker, {}) : comlink.wrap<Echo>(comlinkEndpoint(worker));
  return {
    call: () => remote.echo(message),
    [Symbol.asyncDispose]: async () => void (await worker.terminate()),
  };
}

const service: Echo = { echo: (message) => message };
if (parentPort && workerData === 'birpc') birpcOver(parentPort, service);
if (parentPort && workerData === 'comlink') comlink.expose(service, comlinkEndpoint(parentPort));
