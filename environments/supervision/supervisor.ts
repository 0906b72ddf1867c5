import { setTimeout as sleep } from 'node:timers/promises';
import { endsWithin } from '../../components/common/deadline.js';
import { messageOf, TrustwireError } from '../../components/common/error.js';
import type { Logger } from '../../components/common/logger.js';
import type { HostingGroup } from '../../components/config/hosting.js';
import type { PlatformEvent } from '../../components/platform/events.js';
import type { Call, Channel } from '../../components/rpc/transport.js';
import { asRpcError } from '../../components/rpc/wire-error.js';
import type { Launch } from '../environment.js';
import { HostRun } from './host-run.js';

const CHECKS_PER_HANG_TIMEOUT = 4;
// A run that lasts this long ends a row of restarts.
const STABLE_MS = 30_000;
const DRAIN_MS = 5000;
const STOP_MS = 30_000;

export type ServiceState =
  'idle' | 'starting' | 'running' | 'restarting' | 'failed' | 'suspended' | 'stopped';

/** Keeps one group of services running. Its channels outlive a restart; their handles do not. */
export class Supervisor {
  /** The supervisors of the services that these call. */
  readonly dependencies = new Set<Supervisor>();
  state: ServiceState = 'idle';
  restarts = 0;
  #run?: HostRun;
  #started = Promise.resolve();
  #recovery?: Promise<void>;
  /** Calls that came while no host was ready. */
  #waiting: [Channel, Call][] = [];
  #refusal?: TrustwireError;
  #restartsInARow = 0;
  #hangCheck?: NodeJS.Timeout;
  #shuttingDown = new AbortController();

  constructor(
    readonly group: HostingGroup,
    private readonly launch: Launch,
    private readonly log: Logger,
  ) {}

  /** A first call starts it too. A failure at the first start is final. */
  start(): Promise<void> {
    if (this.state === 'idle' || this.state === 'suspended') {
      this.state = 'starting';
      this.#shuttingDown = new AbortController();
      this.#started = this.#launch().catch((error: unknown) => {
        this.#giveUp(asRpcError(error, 'RPC_INTERNAL'));
        throw error;
      });
    }
    return this.#started;
  }

  open(service: string, client: string): Channel {
    let opened: { run: HostRun; channel: Channel } | undefined;
    let isClosed = false;
    const channel: Channel = {
      send: (call) => {
        const run = this.#run;
        if (isClosed) return call.reject(new TrustwireError('RPC_TRANSPORT', 'The connection is closed.'));
        if (this.state !== 'running' || !run) return this.#hold(channel, call);
        try {
          if (opened?.run !== run) opened = { run, channel: run.host.open(service, client) };
        } catch (error) {
          return call.reject(asRpcError(error, 'RPC_INTERNAL'));
        }
        if (run.send(opened.channel, call)) this.#watchForHang();
      },
      close: () => {
        isClosed = true;
        opened?.channel.close();
      },
    };
    return channel;
  }

  async deliver(event: PlatformEvent): Promise<void> {
    await this.#run?.host.deliver?.(event);
  }

  /** Stops the services for a reset. Calls wait until `start` is called again. */
  suspend(): Promise<void> {
    return this.state === 'idle' || this.state === 'stopped'
      ? Promise.resolve()
      : this.#shutDown('suspended');
  }

  stop(): Promise<void> {
    const refusal = new TrustwireError('RPC_TRANSPORT', 'The deployment has stopped.');
    const stopped = this.#shutDown('stopped');
    this.#refusal = refusal;
    this.#rejectWaiting(refusal);
    return stopped;
  }

  get #isShutDown(): boolean {
    return this.state === 'stopped' || this.state === 'suspended';
  }

  async #shutDown(state: 'stopped' | 'suspended'): Promise<void> {
    const [run, wasRunning, started] = [this.#run, this.state === 'running', this.#started];
    this.state = state;
    this.#refusal = undefined;
    this.#shuttingDown.abort();
    if (!wasRunning) run?.fail('was stopped while starting');
    await Promise.allSettled([started, this.#recovery]);
    if (!wasRunning || !run) return;
    try {
      if (!(await endsWithin(DRAIN_MS, run.idle()))) await run.host.kill();
      else if (!(await endsWithin(STOP_MS, run.host.stop()))) {
        await run.host.kill();
        throw new TrustwireError(
          'SERVICE_FAILURE',
          `Service ${this.group.name} did not stop within ${STOP_MS} ms.`,
        );
      }
    } finally {
      run.fail('was stopped during the call');
    }
  }

  #hold(channel: Channel, call: Call): void {
    if (this.#refusal) return call.reject(this.#refusal);
    this.#waiting.push([channel, call]);
    if (this.state === 'idle') this.start().catch(() => undefined);
  }

  #giveUp(refusal: TrustwireError): void {
    if (this.#isShutDown) return;
    this.state = 'failed';
    this.#refusal = refusal;
    this.#rejectWaiting(refusal);
  }

  #rejectWaiting(error: TrustwireError): void {
    for (const [, call] of this.#waiting.splice(0)) call.reject(error);
  }

  async #launch(): Promise<void> {
    let onEarlyFailure!: (failure: TrustwireError) => void;
    const failed = new Promise<never>((_resolve, reject) => (onEarlyFailure = reject));
    const run = new HostRun(this.group.name, this.launch, (failure) => {
      if (this.state === 'running' && this.#run === run) this.#recovery = this.#recover(run, failure);
      else onEarlyFailure(failure);
    });
    this.#run = run;
    const timeout = this.group.restart['hang-timeout-ms'];
    // A short hang timeout is meant for calls, which take less than loading a service does.
    const limit = Math.max(timeout, STOP_MS);
    const timer =
      timeout > 0 ? setTimeout(() => run.fail(`did not start within ${limit} ms`), limit) : undefined;
    try {
      await Promise.race([run.host.ready, failed]);
      if (run.failure) throw run.failure;
    } catch (error) {
      // The services that wait for this one should hear the cause before it is cleared away.
      if (!this.#isShutDown) this.#rejectWaiting(new TrustwireError('SERVICE_FAILURE', messageOf(error)));
      await run.host.kill();
      throw error;
    } finally {
      clearTimeout(timer);
    }
    this.state = 'running';
    for (const [channel, call] of this.#waiting.splice(0)) if (!call.abandoned) channel.send(call);
  }

  async #recover(run: HostRun, failure: TrustwireError): Promise<void> {
    const { name: service, restart } = this.group;
    const allowed = restart.policy === 'never' ? 0 : (restart['max-restarts'] ?? Infinity);
    if (Date.now() - run.startedAt > STABLE_MS) this.#restartsInARow = 0;
    this.state = 'restarting';
    this.log.error('service.failed', { service, message: failure.message });
    await run.host.kill();

    while (this.#restartsInARow < allowed) {
      const wait = Math.min(
        restart['back-off-ms'] * 2 ** Math.min(this.#restartsInARow++, 30),
        restart['max-back-off-ms'],
      );
      try {
        await sleep(wait, undefined, { signal: this.#shuttingDown.signal });
        this.restarts++;
        await this.#launch();
        return this.log.warn('service.restarted', { service, restarts: this.restarts });
      } catch (error) {
        if (this.#isShutDown) return;
        this.log.error('service.failed', { service, message: messageOf(error) });
      }
    }
    this.log.error('service.abandoned', { service, restarts: this.restarts });
    this.#giveUp(
      new TrustwireError('SERVICE_FAILURE', `${failure.message} Its restart policy leaves it down.`),
    );
  }

  /** The timer runs only while calls are pending, so an idle deployment never wakes. */
  #watchForHang(): void {
    const timeout = this.group.restart['hang-timeout-ms'];
    if (this.#hangCheck || timeout === 0) return;
    this.#hangCheck = setTimeout(() => {
      this.#hangCheck = undefined;
      const run = this.#run;
      if (this.state !== 'running' || !run || run.oldestAge < 0) return;
      // A service that waits for a stuck one is not the one to restart, unless each may wait for the other.
      const isExcused = [...this.dependencies].some(
        (dependency) => dependency.#isStuck() && !dependency.dependencies.has(this),
      );
      run.ageCalls((age) => (isExcused ? 0 : age + 1));
      if (run.oldestAge > CHECKS_PER_HANG_TIMEOUT) run.fail(`hung: a call had no answer for ${timeout} ms`);
      else this.#watchForHang();
    }, timeout / CHECKS_PER_HANG_TIMEOUT).unref();
  }

  #isStuck(): boolean {
    return this.#waiting.length > 0 || (this.#run?.oldestAge ?? -1) >= 2;
  }
}
