import { TrustwireError } from '../../../common/error.js';
import { KeyedQueue } from '../../../common/keyed-queue.js';
import { isFilledWith } from '../../../media/blocks.js';
import { checkAdvance, decodeCounter, encodeCounter } from '../../../platform/counter-record.js';
import type { MonotonicCounter } from '../../../platform/platform.js';
import { BLOCK_BYTES } from '../frame.js';
import type { AuthenticatedRpmb } from './authenticated-rpmb.js';

/** A value in one RPMB block, which only the key's holder can write, and nobody can put back. */
export class RpmbCounter implements MonotonicCounter {
  readonly #rpmb: AuthenticatedRpmb;
  readonly #address: number;
  readonly #queue = new KeyedQueue<void>();

  constructor(rpmb: AuthenticatedRpmb, address: number) {
    this.#rpmb = rpmb;
    this.#address = address;
  }

  async read(): Promise<bigint> {
    return this.#queue.run(undefined, () => this.#load());
  }

  async advanceTo(value: bigint): Promise<void> {
    await this.#queue.run(undefined, async () => {
      const current = await this.#load();
      checkAdvance(current, value);
      if (value > current)
        await this.#rpmb.write(this.#address, Buffer.concat([encodeCounter(value)], BLOCK_BYTES));
    });
  }

  async #load(): Promise<bigint> {
    const block = await this.#rpmb.read(this.#address, 1);
    const source = `RPMB block ${this.#address}`;
    const value = isFilledWith(0, block) ? 0n : decodeCounter(block, source);
    if (value !== undefined) return value;
    throw new TrustwireError(
      'DATA_INVALID',
      `${source} holds something other than a counter; give the counter another "address".`,
    );
  }
}
