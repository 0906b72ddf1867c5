import { TrustwireError } from '../../../components/common/error.js';
import type { MonotonicCounter } from '../../../components/platform/platform.js';

/** Stands for the hardware, and so gets no faults. */
export function memoryCounter(value = 0n): MonotonicCounter {
  return {
    read: async () => value,
    async advanceTo(next) {
      if (next < value) throw new TrustwireError('NOT_PERMITTED', 'A counter cannot go back.');
      value = next;
    },
  };
}
