import type { Awaitable } from '../common/awaitable.js';

/** Something that happens to the hardware as a whole. It is plain JSON, so that it can travel. */
export type PlatformEvent =
  | { readonly type: 'reset' | 'halt'; readonly reason: string }
  | { readonly type: 'interrupt'; readonly line: string }
  | { readonly type: 'clock'; readonly elapsed: number };

export type PlatformEventListener = (event: PlatformEvent) => Awaitable<void>;

/** Joins the instances of one platform. The deployment acts on reset and halt, and relays the rest. */
export interface PlatformEvents {
  /** Hears the events that arise in this instance, until the result is called. */
  subscribe(listener: PlatformEventListener): () => void;
  /** Applies an event that arose in another instance. Subscribers do not hear it. */
  deliver(event: PlatformEvent): Promise<void>;
}

export class EventHub implements PlatformEvents {
  readonly #listeners = new Set<PlatformEventListener>();
  readonly #apply: PlatformEventListener;

  /** `apply` is what an event does to this instance, wherever it arose. */
  constructor(apply: PlatformEventListener) {
    this.#apply = apply;
  }

  subscribe(listener: PlatformEventListener): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  async deliver(event: PlatformEvent): Promise<void> {
    await this.#apply(event);
  }

  /** Resolves when this instance and every subscriber have dealt with the event. */
  async publish(event: PlatformEvent): Promise<void> {
    await Promise.all([this.#apply, ...this.#listeners].map(async (listener) => listener(event)));
  }
}
