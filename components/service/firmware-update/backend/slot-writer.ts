import { NO_BYTES } from '../../../common/bytes.js';
import { TimeSlice } from '../../../firmware/time-slice.js';
import type { Volume } from '../../../media/volume.js';

/** Fills an erased slot. Writes that follow each other program every block once, whatever their sizes. */
export class SlotWriter {
  /** The end of what has been sent. */
  size = 0;
  /** The bytes of an unfinished block. */
  #held: Uint8Array = NO_BYTES;
  #heldAt = 0;
  /** A store may answer at once, and a client in this thread would then never let go of it. */
  readonly #slice = new TimeSlice();

  constructor(private readonly slot: Volume) {}

  async write(offset: number, data: Uint8Array): Promise<void> {
    if (offset !== this.#heldAt + this.#held.length) {
      await this.#writeHeld();
      this.#heldAt = offset;
    }
    const end = offset + data.length;
    const bytes = this.#held.length === 0 ? data : Buffer.concat([this.#held, data]);
    const ready = Math.max(0, bytes.length - (end % this.slot.partition.blockSize));
    await this.slot.write(this.#heldAt, bytes.subarray(0, ready));
    this.#held = Buffer.from(bytes.subarray(ready));
    this.#heldAt += ready;
    this.size = Math.max(this.size, end);
    await this.#slice.share();
  }

  async flush(): Promise<void> {
    await this.#writeHeld();
    await this.slot.flush();
  }

  async #writeHeld(): Promise<void> {
    await this.slot.write(this.#heldAt, this.#held);
    this.#heldAt += this.#held.length;
    this.#held = NO_BYTES;
  }
}
