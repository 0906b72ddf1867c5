import type { Partition } from '../../../ff-m/manifest/partition.js';
import type { Message } from './message.js';
import type { Panic } from './plan.js';

export const DOORBELL = 0x8;
const ANY_SIGNAL = 0xffffffff;

/** A partition's signals, and the messages behind those of its services. */
export class Signals {
  readonly byName: Readonly<Record<string, number>>;
  readonly #assigned: number;
  readonly #queues = new Map<number, Message[]>();
  readonly #waiters = new Set<{ readonly mask: number; readonly wake: (signals: number) => void }>();
  readonly #panic: Panic;
  #asserted = 0;

  constructor({ model, services, irqs }: Partition, panic: Panic) {
    const signalled = model === 'IPC' ? services : [];
    for (const { signal } of signalled) this.#queues.set(signal, []);
    this.byName = Object.fromEntries([
      ['DOORBELL', DOORBELL],
      ...signalled.map(({ name, signal }) => [`${name}_SIGNAL`, signal] as const),
      ...irqs.map(({ signalName, signal }) => [signalName, signal] as const),
    ]);
    this.#assigned = Object.values(this.byName).reduce((all, signal) => all | signal);
    this.#panic = panic;
  }

  assert(signal: number): void {
    this.#asserted |= signal;
    for (const waiter of this.#waiters) {
      if ((waiter.mask & signal) === 0) continue;
      this.#waiters.delete(waiter);
      waiter.wake(this.poll(waiter.mask));
    }
  }

  /** `action` is the function of the API that asks for it. */
  deassert(signal: number, action: string): void {
    if ((this.#asserted & signal) === 0) this.#panic(`it called ${action} when the signal was not asserted`);
    this.#asserted &= ~signal;
  }

  poll(mask = ANY_SIGNAL): number {
    if ((mask & this.#assigned) === 0) this.#panic('it waited on a mask with none of its signals');
    return (this.#asserted & mask) >>> 0;
  }

  wait(mask = ANY_SIGNAL): Promise<number> {
    const asserted = this.poll(mask);
    return new Promise((wake) => (asserted === 0 ? this.#waiters.add({ mask, wake }) : wake(asserted)));
  }

  post(signal: number, message: Message): void {
    this.#queues.get(signal)?.push(message);
    this.assert(signal);
  }

  get(signal: number): Message {
    const queue =
      this.#queues.get(signal >>> 0) ??
      this.#panic('it called get with other than the signal of one service');
    const message = queue.shift() ?? this.#panic('it called get when the signal was not asserted');
    if (queue.length === 0) this.deassert(signal, 'get');
    return message;
  }
}
