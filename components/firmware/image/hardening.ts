import { TrustwireError } from '../../common/error.js';

/** Each profile does all that the one before it does. */
export const HARDENING_PROFILES = ['off', 'low', 'medium', 'high'] as const;
export type Hardening = (typeof HARDENING_PROFILES)[number];

export const DEFAULT_HARDENING: Hardening = 'high';

// Far from each other and from 0, so that no cleared or flipped bit turns one into the other.
const PASSED = 0x1aaaaaaa;
const FAILED = 0x15555555;

export function disturbance(finding: string): TrustwireError {
  return new TrustwireError('CORRUPTION_DETECTED', `The verification was disturbed: ${finding}.`);
}

/** Makes the decisions of one verification, and keeps the evidence that each was made and passed. */
export class Checks {
  readonly #countsFlow: boolean;
  readonly #decidesTwice: boolean;
  readonly #verdicts: number[] = [];
  #passed = 0;

  constructor(hardening: Hardening = 'off') {
    this.#countsFlow = hardening !== 'off';
    this.#decidesTwice = hardening !== 'off' && hardening !== 'low';
  }

  passes(test: () => boolean): boolean {
    if (this.#decidesTwice) this.#keep(test());
    return this.#count(test());
  }

  async passesLater(test: () => Promise<boolean>): Promise<boolean> {
    if (this.#decidesTwice) this.#keep(await test());
    return this.#count(await test());
  }

  /** Fails unless exactly `expected` checks have passed. */
  confirm(expected: number): void {
    if (this.#countsFlow && this.#passed !== expected) throw disturbance('a check was passed over');
    if (!this.#decidesTwice) return;
    const agreed = this.#verdicts.filter((verdict) => verdict === PASSED);
    if (agreed.length !== expected) throw disturbance('a check gave two different answers');
  }

  #keep(isPassed: boolean): void {
    this.#verdicts.push(isPassed ? PASSED : FAILED);
  }

  #count(isPassed: boolean): boolean {
    if (isPassed) this.#passed += 1;
    return isPassed;
  }
}
