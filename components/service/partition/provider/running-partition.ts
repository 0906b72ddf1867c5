import { securePartitionProtocol } from '../../../../protocols/service/partition/generated/index.js';
import type { Awaitable } from '../../../common/awaitable.js';
import { codeOf, TrustwireError } from '../../../common/error.js';
import type { Context } from '../../../config/component.js';
import type { RotService } from '../../../ff-m/manifest/partition.js';
import { describeFault } from '../../../rpc/provider-channel.js';
import { Partitions } from '../client/partitions.js';
import type { PartitionContext, PartitionDefinition } from '../definition.js';
import { Irqs } from './irqs.js';
import { type Delivery, Message, type Outcome, statusNumber } from './message.js';
import { doorbellLine, type Panic, type PartitionPlan } from './plan.js';
import { DOORBELL, Signals } from './signals.js';
import { connectUsedServices } from './used-services.js';

/** One run of a partition's code. A panic ends its whole environment, so nothing here has to recover. */
export class RunningPartition {
  readonly #signals: Signals;
  readonly #irqs: Irqs;
  readonly #psa: PartitionContext;
  /** SFN functions run one at a time, as the partition's one thread would run them. */
  #lastTurn = Promise.resolve();
  #onStarted?: () => void;
  #hasEnded = false;

  constructor(
    private readonly plan: PartitionPlan,
    private readonly definition: PartitionDefinition,
    private readonly context: Context,
  ) {
    this.#signals = new Signals(plan.partition, this.#panic);
    this.#irqs = new Irqs(plan.partition, context.platform.interrupts, this.#signals, this.#panic);
    this.#psa = this.#createApi();
  }

  /** Resolves when the partition is ready, or first turns to another, which may be waiting for this start. */
  start(): Promise<void> {
    const { context, definition, plan } = this;
    const { interrupts } = context.platform;
    const doorbell = doorbellLine(plan.partition.name);
    context.onStop(interrupts.attach(doorbell, () => this.#signals.assert(DOORBELL)));
    interrupts.enable(doorbell);
    for (const irq of plan.partition.irqs)
      context.onStop(this.#irqs.attach(irq, () => this.#runFirstLevel(irq.name)));
    context.onStop(() => void (this.#hasEnded = true));

    return new Promise((resolve) => {
      this.#onStarted = resolve;
      this.#lastTurn = this.#guard(async () => {
        if (definition.main) {
          await definition.main(this.#psa);
          this.#panic('its main function returned');
        }
        const status = statusNumber(await definition.init?.(this.#psa), this.#panic);
        if (status < 0) this.#panic(`its init function gave status ${status}`);
      }).then(resolve);
    });
  }

  /** Resolves with the service's reply. */
  deliver(service: RotService, delivery: Delivery): Promise<Outcome> {
    return new Promise((resolve) => {
      const isIpc = this.plan.partition.model === 'IPC';
      const message = new Message(delivery, isIpc, this.#panic, resolve);
      if (isIpc) this.#signals.post(service.signal, message);
      else this.#lastTurn = this.#lastTurn.then(() => this.#guard(() => this.#runService(service, message)));
    });
  }

  async #runService({ name }: RotService, message: Message): Promise<void> {
    try {
      message.complete(await this.definition.services?.[name](message, this.#psa));
    } catch (error) {
      if (!(error instanceof TrustwireError) || this.#hasEnded) throw error;
      message.complete(error.status, error);
    }
  }

  #runFirstLevel(name: string): boolean | undefined {
    try {
      return this.definition.interrupts?.[name](this.#psa);
    } catch (error) {
      return void this.#crash(error);
    }
  }

  async #guard(code: () => Awaitable<unknown>): Promise<void> {
    try {
      if (!this.#hasEnded) await code();
    } catch (error) {
      this.#crash(error);
    }
  }

  #crash(error: unknown): void {
    // A partition's calls lose their transport only as the deployment stops.
    if (this.#hasEnded || codeOf(error) === 'RPC_TRANSPORT') return;
    this.context.log.error('partition.crashed', describeFault(error));
    // Only our own errors are known to hold no secret.
    if (error instanceof TrustwireError) this.#end(`it threw ${error.code}: ${error.message}`);
    else this.#end(`it threw ${codeOf(error) ?? 'an error'}; see the server's log`);
  }

  #end(reason: string): void {
    if (!this.#hasEnded) this.context.panic(`${this.plan.partition.name}: ${reason}`);
    this.#hasEnded = true;
  }

  readonly #panic: Panic = (reason) => {
    this.#end(reason);
    throw new TrustwireError('SERVICE_FAILURE', `${this.plan.partition.name} has panicked.`);
  };

  #notify(target: number | string): void {
    const peer =
      this.plan.peers.find(({ id, name }) => target === id || target === name) ??
      this.#panic(`it called notify with ${JSON.stringify(target)}, which is no partition`);
    void this.#guard(() => this.context.platform.interrupts.raise(doorbellLine(peer.name)));
  }

  #createApi(): PartitionContext {
    const { context, plan } = this;
    const { scheduler } = context.platform;
    const [signals, irqs] = [this.#signals, this.#irqs];
    return {
      ...connectUsedServices(plan, context),
      name: plan.self.name,
      id: plan.self.id,
      signals: signals.byName,
      log: context.log,
      partitions: new Partitions({
        list: () => plan.self.dependencies,
        callerOf: (uuid) => (this.#onStarted?.(), context.connect(uuid, securePartitionProtocol)),
        panic: this.#panic,
      }),
      scheduler: {
        now: () => scheduler.now(),
        post: (callback, timing) => scheduler.post(() => this.#guard(callback), timing),
      },
      wait: (mask) => (this.#onStarted?.(), signals.wait(mask)),
      poll: (mask) => (this.#onStarted?.(), signals.poll(mask)),
      get: (signal) => signals.get(signal) as never,
      notify: (target) => this.#notify(target),
      clear: () => signals.deassert(DOORBELL, 'clear'),
      enableIrq: (signal) => irqs.enable(signal),
      disableIrq: (signal) => irqs.disable(signal),
      eoi: (signal) => irqs.eoi(signal),
      resetSignal: (signal) => irqs.resetSignal(signal),
      panic: this.#panic,
    };
  }
}
