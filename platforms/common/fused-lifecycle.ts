import { NO_BYTES } from '../../components/common/bytes.js';
import { TrustwireError } from '../../components/common/error.js';
import { hasReached, LIFECYCLE_STATES, type LifecycleState } from '../../components/platform/platform.js';
import { FuseBox } from './fuse-box.js';

const [FIRST_STATE, ...LATER_STATES] = LIFECYCLE_STATES;

/** One fuse per state, and the furthest counts, so that not even racing advances can move the state back. */
export class FusedLifecycle {
  readonly #fuses: FuseBox;

  constructor(folder: string) {
    this.#fuses = new FuseBox(folder, 'TWLC');
  }

  current(): LifecycleState {
    return LATER_STATES.findLast((state) => this.#fuses.isBlown(state)) ?? FIRST_STATE;
  }

  /** Whether the state changed. */
  async advance(state: LifecycleState): Promise<boolean> {
    if (!LIFECYCLE_STATES.includes(state)) {
      throw new TrustwireError(
        'INVALID_ARGUMENT',
        `${JSON.stringify(state)} is not one of ${LIFECYCLE_STATES.join(', ')}.`,
      );
    }
    const current = this.current();
    if (!hasReached(state, current)) {
      throw new TrustwireError(
        'NOT_PERMITTED',
        `The lifecycle only moves forward, and ${state} comes before ${current}.`,
      );
    }
    return state !== current && this.#fuses.blow(state, NO_BYTES);
  }

  /** `action` is a phrase such as "program a key slot". */
  requireBefore(state: LifecycleState, action: string): void {
    const current = this.current();
    if (hasReached(current, state)) {
      throw new TrustwireError('NOT_PERMITTED', `Cannot ${action}: the device is ${current}.`);
    }
  }
}
