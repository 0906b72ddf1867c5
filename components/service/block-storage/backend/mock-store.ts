import { setTimeout as sleep } from 'node:timers/promises';
import { TrustwireError } from '../../../common/error.js';
import type { ErrorCode } from '../../../common/status.js';
import type { Geometry } from '../../../media/blocks.js';
import { DeviceStore } from './device-store.js';
import { RamDevice } from './ram-device.js';

export const MOCK_OPERATIONS = ['read', 'write', 'erase', 'flush'] as const;
const MAX_RECORDED_CALLS = 10_000;

export interface MockBlockCall {
  readonly operation: (typeof MOCK_OPERATIONS)[number];
  /** Both are 0 for a flush. */
  readonly lba: number;
  readonly count: number;
}

export interface MockBlockFailure {
  readonly operation: MockBlockCall['operation'];
  /** Only calls whose run holds this block match. */
  readonly lba?: number;
  /** How many matching calls succeed first; by default none. */
  readonly after?: number;
  /** How many then fail; by default all. */
  readonly times?: number;
  /** By default STORAGE_FAILURE. */
  readonly status?: ErrorCode;
}

export interface MockBlockOptions extends Geometry {
  readonly guid?: string;
  /** Milliseconds that every call takes. */
  readonly delay?: number;
}

/** A device in memory that records its calls, and fails those that it is told to. A failed call changes nothing. */
export class MockBlockStore extends DeviceStore {
  /** The latest calls, oldest first: at least 10,000 of them are kept. */
  readonly calls: MockBlockCall[] = [];
  readonly #failures: { readonly failure: MockBlockFailure; matched: number }[] = [];

  constructor({ guid, delay, ...geometry }: MockBlockOptions) {
    const ram = new RamDevice(geometry);
    const run = async <T>(
      operation: MockBlockCall['operation'],
      lba: number,
      count: number,
      act: () => T,
    ): Promise<T> => {
      if (delay) await sleep(delay);
      this.#admit({ operation, lba, count });
      return act();
    };
    super(
      {
        ...geometry,
        volatile: true,
        read: (lba, count) => run('read', lba, count, () => ram.read(lba, count)),
        write: (lba, blocks) =>
          run('write', lba, blocks.length / ram.blockSize, () => ram.write(lba, blocks)),
        erase: (lba, count) => run('erase', lba, count, () => ram.erase(lba, count)),
        flush: () => run('flush', 0, 0, () => ram.flush()),
      },
      guid,
    );
  }

  fail(failure: MockBlockFailure): void {
    this.#failures.push({ failure, matched: 0 });
  }

  #admit(call: MockBlockCall): void {
    if (this.calls.push(call) > 2 * MAX_RECORDED_CALLS) this.calls.splice(0, MAX_RECORDED_CALLS);
    for (const script of this.#failures) {
      const { operation, lba, after = 0, times = Infinity, status = 'STORAGE_FAILURE' } = script.failure;
      if (
        operation !== call.operation ||
        (lba !== undefined && (lba < call.lba || lba >= call.lba + call.count))
      )
        continue;
      script.matched++;
      if (script.matched > after && script.matched <= after + times) {
        throw new TrustwireError(status, `The mock block device was told to fail this ${operation}.`);
      }
    }
  }
}
