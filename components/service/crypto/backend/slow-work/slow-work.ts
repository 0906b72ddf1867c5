// Runs slow computations on threads of their own, leaving the event loop to other callers and
// libuv's pool to file I/O.
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { TrustwireError } from '../../../../common/error.js';
import type { Reply, Request, Tasks } from './tasks.js';

interface Job {
  readonly request: Request;
  readonly transfers: ArrayBuffer[];
  resolve(value: unknown): void;
  reject(error: Error): void;
}

const THREADS_PER_LANE = Math.max(1, Math.min(4, availableParallelism() - 1));
const IDLE_MILLISECONDS = 10_000;

/** Work that can take seconds has its own lane, so that work of milliseconds never waits behind it. */
const LONG_TASKS: ReadonlySet<keyof Tasks> = new Set(['generateRsa', 'nodePbkdf2', 'noblePbkdf2']);

const stopped = (): TrustwireError =>
  new TrustwireError('SERVICE_FAILURE', 'The crypto service has stopped.');

/** Threads start when there is work, and end when there has been none for a while. */
class Lane {
  readonly #waiting: Job[] = [];
  readonly #busy = new Map<Worker, Job>();
  readonly #idle = new Map<Worker, NodeJS.Timeout>();

  add(job: Job): void {
    this.#waiting.push(job);
    this.#dispatch();
  }

  close(): void {
    for (const job of this.#waiting.splice(0)) {
      job.transfers.forEach((bytes) => new Uint8Array(bytes).fill(0));
      job.reject(stopped());
    }
    for (const worker of [...this.#busy.keys(), ...this.#idle.keys()]) this.#retire(worker, stopped());
  }

  #dispatch(): void {
    const job = this.#busy.size < THREADS_PER_LANE && this.#waiting.shift();
    if (!job) return;
    try {
      const [worker = this.#start()] = this.#idle.keys();
      clearTimeout(this.#idle.get(worker));
      this.#idle.delete(worker);
      worker.ref();
      worker.postMessage(job.request, job.transfers);
      this.#busy.set(worker, job);
    } catch (error) {
      job.reject(error as Error);
      queueMicrotask(() => this.#dispatch());
    }
  }

  #start(): Worker {
    const worker = new Worker(new URL('worker.js', import.meta.url), { execArgv: [] });
    worker.on('message', (reply: Reply) => this.#complete(worker, reply));
    worker.on('error', (error) => this.#retire(worker, error));
    worker.on('exit', () => this.#retire(worker, new Error('A crypto thread ended during its work.')));
    return worker;
  }

  #complete(worker: Worker, reply: Reply): void {
    const job = this.#busy.get(worker);
    if (!job) return;
    this.#busy.delete(worker);
    worker.unref();
    this.#idle.set(worker, setTimeout(() => this.#retire(worker, stopped()), IDLE_MILLISECONDS).unref());
    if ('failure' in reply) job.reject(new Error(reply.failure));
    else job.resolve(reply.value);
    this.#dispatch();
  }

  #retire(worker: Worker, reason: Error): void {
    this.#busy.get(worker)?.reject(reason);
    this.#busy.delete(worker);
    clearTimeout(this.#idle.get(worker));
    this.#idle.delete(worker);
    void worker.terminate();
    this.#dispatch();
  }
}

export class SlowWork {
  readonly #short = new Lane();
  readonly #long = new Lane();

  /** Byte arguments are copied at once; the thread wipes its copies. */
  run<Name extends keyof Tasks>(
    task: Name,
    ...parameters: Parameters<Tasks[Name]>
  ): Promise<Awaited<ReturnType<Tasks[Name]>>> {
    const transfers: ArrayBuffer[] = [];
    const copies = parameters.map((value: unknown) => {
      if (!ArrayBuffer.isView(value)) return value;
      const copy = new Uint8Array(value as Uint8Array);
      transfers.push(copy.buffer);
      return copy;
    });
    return new Promise((resolve, reject) => {
      const lane = LONG_TASKS.has(task) ? this.#long : this.#short;
      lane.add({ request: { task, parameters: copies }, transfers, resolve, reject });
    });
  }

  close(): void {
    this.#short.close();
    this.#long.close();
  }
}
