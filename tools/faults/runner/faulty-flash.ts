import { TrustwireError } from '../../../components/common/error.js';
import { type FlashOperation, SimulatedFlash } from '../../../components/media/flash/simulated-flash.js';
import {
  ERASED,
  type Partition,
  type PartitionInfo,
} from '../../../components/service/block-storage/block-store.js';
import type { ScenarioFlash, ScenarioFlashOptions } from '../../../components/testing/fault-scenario.js';
import type { Injector } from './injector.js';

/** What a cut leaves is a matter of chance, so each is tried under several seeds. */
const CUT_VARIANTS = ['1', '2', '3', '4'];

export class FaultyFlash implements ScenarioFlash {
  readonly #flash: SimulatedFlash;

  constructor(
    private readonly name: string,
    options: ScenarioFlashOptions,
    private readonly injector: Injector,
  ) {
    this.#flash = new SimulatedFlash({ ...options, seed: injector.fault?.seed });
  }

  get powered(): boolean {
    return this.#flash.powered;
  }

  restorePower(): void {
    this.#flash.restorePower();
  }

  image(): Uint8Array {
    return this.#flash.image();
  }

  info(guid?: string): Promise<PartitionInfo> {
    return this.#flash.info(guid);
  }

  async open(client: string, guid?: string): Promise<Partition> {
    const partition = await this.#flash.open(client, guid);
    return {
      ...partition,
      write: (lba, blocks) =>
        this.#operate(
          'write',
          () => partition.write(lba, blocks),
          async () => {
            const torn = await partition.read(lba, blocks.length / partition.blockSize);
            const kept = this.injector.random(blocks.length);
            torn.set(blocks.subarray(0, kept));
            await partition.write(lba, torn);
            return `${kept} of ${blocks.length} bytes were written at block ${lba}`;
          },
        ),
      erase: (lba, count) => this.#operate('erase', () => partition.erase(lba, count)),
      flush: () => this.#operate('flush', () => partition.flush()),
    };
  }

  /** Stored bits flip between attempts, in any byte that is not erased. */
  beforeAttempt(number: number, name: string): void {
    const { injector } = this;
    const location = { id: `${this.name} attempt ${number}`, file: this.name, text: `before "${name}"` };
    if (!injector.isRecording && injector.fault?.location !== location.id) return;
    const image = this.#flash.image();
    for (let offset = 0; offset < image.length; offset++) {
      if (image[offset] === ERASED || !injector.strikes('flip-bit', location, offset)) continue;
      const bit = injector.random(8);
      this.#flash.flip(offset, 1 << bit);
      injector.observation.injected = `bit ${bit} of byte ${offset} was flipped`;
    }
  }

  async #operate(
    operation: FlashOperation,
    proceed: () => Promise<void>,
    tear?: () => Promise<string>,
  ): Promise<void> {
    const { injector } = this;
    const location = { id: `${this.name} ${operation}`, file: this.name, text: operation };
    const execution = injector.execute(location.id);
    if (execution === 0) return proceed();
    if (CUT_VARIANTS.some((variant) => injector.strikes('cut-power', location, execution, variant))) {
      injector.observation.injected = `the power failed during the ${operation}`;
      this.#flash.cutPowerAfter(0);
      return proceed();
    }
    if (injector.strikes('fail-write', location, execution))
      injector.observation.injected = `the ${operation} failed`;
    else if (tear && injector.strikes('tear-write', location, execution))
      injector.observation.injected = await tear();
    else return proceed();
    throw new TrustwireError('STORAGE_FAILURE', `The ${operation} of the simulated flash failed.`);
  }
}
