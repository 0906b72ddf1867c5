import { messageOf, TrustwireError } from '../common/error.js';
import type { Logger } from '../common/logger.js';
import type { Clock } from './clock.js';
import { EventHub, type PlatformEvents } from './events.js';
import { InterruptController, type Interrupts } from './interrupts.js';
import { CallbackQueue, checkDuration, type Scheduler } from './scheduler.js';

/** The part of a platform that keeps no lasting state: reset, halt, log, interrupts and scheduler. */
export class SoftwareCore {
  readonly events: PlatformEvents;
  readonly interrupts: Interrupts;
  readonly scheduler: Scheduler;
  readonly #log: Logger;
  readonly #hub: EventHub;
  readonly #controller: InterruptController;
  readonly #callbacks: CallbackQueue;

  constructor(clock: Clock, log: Logger) {
    this.#log = log;
    this.events = this.#hub = new EventHub((event) => {
      if (event.type === 'interrupt') this.#controller.signal(event.line);
      if (event.type === 'clock') return clock.advance?.(event.elapsed);
    });
    this.interrupts = this.#controller = new InterruptController(
      (line) => this.#hub.publish({ type: 'interrupt', line }),
      this.#reporter('interrupt.failed'),
    );
    this.#callbacks = new CallbackQueue(clock, this.#reporter('callback.failed'));
    this.scheduler = {
      now: () => clock.now(),
      post: (callback, timing) => this.#callbacks.post(callback, timing),
      advance: async (elapsed) => {
        if (!clock.advance) {
          throw new TrustwireError(
            'NOT_SUPPORTED',
            'This platform runs on a real clock; trustwire,sim has a virtual one.',
          );
        }
        checkDuration('step', elapsed);
        await this.#hub.publish({ type: 'clock', elapsed });
      },
    };
  }

  reset(reason: string): void {
    this.#hub.publish({ type: 'reset', reason }).catch(this.#reporter('reset.failed'));
  }

  halt(reason: string): void {
    this.#hub.publish({ type: 'halt', reason }).catch(this.#reporter('halt.failed'));
  }

  log(text: string): void {
    this.#log.info('platform.log', { message: text });
  }

  /** Drops every callback and interrupt handler, as booting and stopping must. */
  protected quiesce(): void {
    this.#callbacks.cancelAll();
    this.#controller.detachAll();
  }

  #reporter(event: string): (error: unknown) => void {
    return (error) => this.#log.error(event, { message: messageOf(error) });
  }
}
