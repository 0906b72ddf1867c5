import { TrustwireError } from '../../common/error.js';
import type { Logger } from '../../common/logger.js';

export interface RateLimit {
  readonly 'calls-per-second': number;
  readonly burst?: number;
}

const AUDIT_EVERY_MS = 1000;

/** The call did not reach its service, and will be let through later. */
export class RateLimitError extends TrustwireError {
  constructor(message: string) {
    super('RPC_RESOURCE_FAILURE', message);
  }
}

/** One client's token bucket. */
export class RateLimiter {
  readonly #perMs: number;
  readonly #burst: number;
  /** Made once, so that refusing costs less than serving. */
  readonly #refusal: RateLimitError;
  #tokens: number;
  #filledAt = performance.now();
  #auditedAt = -Infinity;

  constructor(
    private readonly client: string,
    { 'calls-per-second': rate, burst = rate }: RateLimit,
    private readonly log: Logger,
  ) {
    this.#perMs = rate / 1000;
    this.#tokens = this.#burst = burst;
    this.#refusal = new RateLimitError(
      `Client ${client} is over its rate limit of ${rate} a second; slow down, or raise its "rate-limit".`,
    );
  }

  /** Counts one call. The result is the error to refuse it with, if any. */
  take(now = performance.now()): RateLimitError | undefined {
    this.#tokens = Math.min(this.#burst, this.#tokens + (now - this.#filledAt) * this.#perMs);
    this.#filledAt = now;
    if (this.#tokens >= 1) return void this.#tokens--;
    if (now - this.#auditedAt >= AUDIT_EVERY_MS) {
      this.#auditedAt = now;
      this.log.audit('call.refused', { client: this.client, message: this.#refusal.message });
    }
    return this.#refusal;
  }
}
