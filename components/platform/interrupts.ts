import type { Awaitable } from '../common/awaitable.js';
import { TrustwireError } from '../common/error.js';

/** A number, or a symbolic name such as `TIMER0_IRQ`. The number 5 and the text "5" are one line. */
export type InterruptLine = number | string;

export interface Interrupts {
  /** Owns a line, which starts disabled, until the result is called. An owned line is ALREADY_EXISTS. */
  attach(line: InterruptLine, handler: () => Awaitable<void>): () => void;
  /** A pending interrupt is taken once the line is enabled. */
  enable(line: InterruptLine): void;
  disable(line: InterruptLine): void;
  clearPending(line: InterruptLine): void;
  /** Makes the line pending, in whichever environment owns it. Raising a pending line adds nothing. */
  raise(line: InterruptLine): Promise<void>;
}

interface LineState {
  readonly handler: () => Awaitable<void>;
  enabled: boolean;
  pending: boolean;
}

/** An interrupt controller in software, with the enable and pending bits of an NVIC. */
export class InterruptController implements Interrupts {
  readonly #lines = new Map<string, LineState>();
  readonly #broadcast: (line: string) => Promise<void>;
  readonly #onFault: (error: unknown) => void;

  /** `broadcast` must lead to `signal` in every instance, this one included. */
  constructor(broadcast: (line: string) => Promise<void>, onFault: (error: unknown) => void) {
    this.#broadcast = broadcast;
    this.#onFault = onFault;
  }

  attach(line: InterruptLine, handler: () => Awaitable<void>): () => void {
    const name = String(line);
    if (this.#lines.has(name)) {
      throw new TrustwireError(
        'ALREADY_EXISTS',
        `Interrupt ${name} already has a handler; a line has one owner.`,
      );
    }
    const state = { handler, enabled: false, pending: false };
    this.#lines.set(name, state);
    return () => {
      state.enabled = false;
      if (this.#lines.get(name) === state) this.#lines.delete(name);
    };
  }

  enable(line: InterruptLine): void {
    const state = this.#owned(line);
    state.enabled = true;
    this.#takeSoon(state);
  }

  disable(line: InterruptLine): void {
    this.#owned(line).enabled = false;
  }

  clearPending(line: InterruptLine): void {
    this.#owned(line).pending = false;
  }

  raise(line: InterruptLine): Promise<void> {
    return this.#broadcast(String(line));
  }

  /** Makes the line pending, if this instance owns it. */
  signal(line: string): void {
    const state = this.#lines.get(line);
    if (!state) return;
    state.pending = true;
    this.#takeSoon(state);
  }

  detachAll(): void {
    for (const state of this.#lines.values()) state.enabled = false;
    this.#lines.clear();
  }

  /** A handler never runs inside the call that made it due. */
  #takeSoon(state: LineState): void {
    Promise.resolve()
      .then(() => {
        if (!state.enabled || !state.pending) return;
        state.pending = false;
        return state.handler();
      })
      .catch(this.#onFault);
  }

  #owned(line: InterruptLine): LineState {
    const state = this.#lines.get(String(line));
    if (!state)
      throw new TrustwireError('INVALID_ARGUMENT', `Interrupt ${line} has no handler; attach one first.`);
    return state;
  }
}
