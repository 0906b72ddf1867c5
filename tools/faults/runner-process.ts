import { type ChildProcess, fork } from 'node:child_process';
import { blankObservation, type Observation } from './fault.js';
import type { RunnerSetup, RunReply, RunRequest } from './runner/messages.js';

/** Starting, loading and preparing are no part of a run, and may take this much longer. */
export const START_MS = 60_000;

/** A child process that makes runs one at a time. Whatever a run does, even to the process, it gets a reply. */
export class RunnerProcess {
  readonly #child: ChildProcess;
  readonly #started: Promise<unknown>;
  #settle?: (reply: RunReply) => void;
  #ending?: Partial<Observation>;

  constructor(setup: RunnerSetup) {
    this.#child = fork(new URL('runner/main.js', import.meta.url), {
      execArgv: [],
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    this.#child.on('message', (reply: RunReply) => this.#settle?.(reply));
    this.#child.on('error', (error) => this.#end({ crash: `The process failed: ${error.message}.` }));
    this.#child.on('exit', (status, signal) =>
      this.#end({ crash: `The process ended with ${signal ?? `status ${status}`}.` }),
    );
    this.#started = this.#ask(setup, START_MS);
  }

  async run(request: RunRequest, timeout: number): Promise<RunReply> {
    await this.#started;
    return this.#ask(request, timeout);
  }

  stop(): void {
    this.#child.kill('SIGKILL');
  }

  #ask(message: RunnerSetup | RunRequest, timeout: number): Promise<RunReply> {
    return new Promise((resolve) => {
      const timer = setTimeout(
        () => this.#end({ hang: `It was still running after ${timeout} ms.` }),
        timeout,
      );
      this.#settle = (reply) => {
        clearTimeout(timer);
        resolve(reply);
      };
      if (this.#ending) this.#end(this.#ending);
      // A process that has gone is reported by its exit.
      else this.#child.send(message, () => undefined);
    });
  }

  #end(ending: Partial<Observation>): void {
    this.#ending ??= ending;
    this.stop();
    const observation = { ...blankObservation(), injected: 'not known', ...this.#ending };
    this.#settle?.({ observation, opportunities: [], isSpent: true });
  }
}
