import { codeOf, messageOf, TrustwireError } from '../../../common/error.js';
import type { Boot, BootProblem, Running } from '../../../firmware/boot/boot-loader.js';
import {
  type BootState,
  type ComponentState,
  isAnyIn,
  markBank,
  moveComponents,
} from '../../../firmware/boot/boot-state.js';
import { capacityOf, type Device, type FirmwareComponent } from '../../../firmware/boot/device.js';
import { type Bank, BankState, otherBank } from '../../../firmware/boot/metadata.js';
import { SLOT_STEP } from '../../../firmware/boot/read-slot.js';
import {
  advanceCounters,
  checkDependencies,
  verifyBank,
  verifySlot,
} from '../../../firmware/boot/verify-bank.js';
import type { VerifiedImage } from '../../../firmware/image/verify.js';
import { TimeSlice } from '../../../firmware/time-slice.js';
import { SlotWriter } from './slot-writer.js';

const VERDICTS = ['INVALID_SIGNATURE', 'INVALID_ARGUMENT', 'NOT_PERMITTED', 'NOT_SUPPORTED'];

/** Whether an error is about the image itself, so that trying again cannot help. */
export function isVerdict(error: unknown): error is TrustwireError {
  return VERDICTS.includes(codeOf(error) ?? '');
}

/**
 * The state machine of the PSA Firmware Update API over two banks. It writes only to the bank that is not
 * running, while the metadata calls that bank invalid. Its user makes one changing call at a time.
 */
export class UpdateAgent {
  readonly running?: Running;
  readonly problems: readonly BootProblem[];
  #state: BootState;
  readonly #writers: SlotWriter[] = [];

  constructor(
    readonly device: Device,
    { state, running, problems }: Boot,
  ) {
    this.#state = state;
    this.running = running;
    this.problems = problems;
  }

  get state(): Readonly<BootState> {
    return this.#state;
  }

  get isInstalling(): boolean {
    return isAnyIn(this.#state, 'staged', 'trial', 'rejected');
  }

  get #spare(): Bank {
    return otherBank(this.running?.bank ?? this.#state.active);
  }

  component(index: number): FirmwareComponent {
    const { components } = this.device;
    if (index < components.length) return components[index];
    throw new TrustwireError(
      'DOES_NOT_EXIST',
      `There is no component ${index}; they are numbered from 0 to ${components.length - 1}.`,
    );
  }

  async start(index: number): Promise<void> {
    const component = this.#expect(index, 'started', 'ready');
    if (this.isInstalling) {
      throw new TrustwireError(
        'BAD_STATE',
        'An installed update holds the other bank; reboot and accept it, or reject it, first.',
      );
    }
    await this.#change((state) => markBank(state, this.#spare, BankState.INVALID));
    await component.slots[this.#spare].erase();
    this.#writers[index] = new SlotWriter(component.slots[this.#spare]);
    // No reset leaves a component WRITING, so this need not be stored.
    this.#state.components[index] = { state: 'writing', error: 0 };
  }

  async write(index: number, offset: number, data: Uint8Array): Promise<void> {
    const component = this.#expect(index, 'written', 'writing');
    if (offset + data.length > capacityOf(component)) {
      throw new TrustwireError(
        'INVALID_ARGUMENT',
        `The image is too large: ${component.name} has room for ${capacityOf(component)} bytes.`,
      );
    }
    await this.#writers[index].write(offset, data);
  }

  async finish(index: number): Promise<void> {
    const component = this.#expect(index, 'finished', 'writing');
    const writer = this.#writers[index];
    await writer.flush();
    await this.#verifyOrFail([index], () => verifySlot(this.device, component, this.#spare, writer.size));
    await this.#move([index], 'candidate');
  }

  async cancel(index: number): Promise<void> {
    this.#expect(index, 'cancelled', 'writing', 'candidate');
    await this.#move([index], 'failed');
  }

  /** After an update the previous bank is kept, to boot from if the new one is ever damaged. */
  async clean(index: number): Promise<void> {
    this.#expect(index, 'cleaned', 'failed', 'updated');
    await this.#move([index], 'ready');
  }

  /** Makes components READY from any state outside an installation. */
  async discard(indexes: readonly number[]): Promise<void> {
    if (!this.isInstalling) await this.#move(indexes, 'ready');
  }

  /** Components in `acceptedAtOnce` ask for no trial. */
  async install(acceptedAtOnce: ReadonlySet<number> = new Set()): Promise<void> {
    const candidates = this.#candidates();
    const spare = this.#spare;
    const images: VerifiedImage[] = [];
    for (const [index, component] of this.device.components.entries()) {
      const verify = (): Promise<VerifiedImage> => verifySlot(this.device, component, spare);
      images.push(
        await (candidates.includes(index)
          ? this.#verifyOrFail(candidates, verify)
          : this.#carryOver(component)),
      );
    }
    checkDependencies(this.device, images);
    // This one change of the metadata is what installs every component, or none.
    await this.#change((state) => {
      state.previous = otherBank(spare);
      state.active = spare;
      state.trialBoots = 0;
      state.accepted[spare] = images.map(
        (_, index) => !candidates.includes(index) || acceptedAtOnce.has(index),
      );
      state.bankStates[spare] = state.accepted[spare].every(Boolean) ? BankState.ACCEPTED : BankState.VALID;
      moveComponents(state, ['candidate'], 'staged');
    });
  }

  /** Accepts one component, or all. The trial ends, and the counters advance, with the last. */
  async accept(only?: number): Promise<void> {
    const { running } = this;
    if (!running || !isAnyIn(this.#state, 'trial')) throw this.#noTrial('accept');
    await this.#change((state) => {
      if (only !== undefined) state.accepted[running.bank][only] = true;
      if (only !== undefined && !state.accepted[running.bank].every(Boolean)) return;
      markBank(state, running.bank, BankState.ACCEPTED);
      state.trialBoots = 0;
      moveComponents(state, ['trial'], 'updated');
    });
    if (!isAnyIn(this.#state, 'trial')) await advanceCounters(this.device, running.images);
  }

  /** Resolves to whether a reboot is needed to go back. */
  async reject(error: number): Promise<boolean> {
    const isRunning = isAnyIn(this.#state, 'trial');
    if (!isRunning && !isAnyIn(this.#state, 'staged')) throw this.#noTrial('reject');
    const rejected = this.#state.active;
    if (isRunning && !(await this.#canBoot(otherBank(rejected)))) {
      throw new TrustwireError(
        'BAD_STATE',
        'There is no earlier firmware to go back to; accept this one, and then update it.',
      );
    }
    await this.#change((state) => {
      state.active = otherBank(rejected);
      state.previous = rejected;
      state.trialBoots = 0;
      if (!isRunning) markBank(state, rejected, BankState.INVALID);
      moveComponents(state, ['staged', 'trial'], isRunning ? 'rejected' : 'failed', error);
    });
    return isRunning;
  }

  async readImage(index: number, offset: number, length: number): Promise<Uint8Array> {
    const { name, slots } = this.component(index);
    if (!this.running) throw new TrustwireError('DOES_NOT_EXIST', `No image of ${name} is running.`);
    const { size } = this.running.images[index];
    const start = Math.min(offset, size);
    return slots[this.running.bank].read(start, Math.min(length, size - start));
  }

  #expect(index: number, done: string, ...states: ComponentState[]): FirmwareComponent {
    const component = this.component(index);
    const { state } = this.#state.components[index];
    if (states.includes(state)) return component;
    throw new TrustwireError(
      'BAD_STATE',
      `${component.name} is in the state ${state}, and can be ${done} only in ${states.join(' or ')}.`,
    );
  }

  #noTrial(verb: string): TrustwireError {
    const remedy = isAnyIn(this.#state, 'staged') ? '; reboot to try the installed update' : '';
    const why =
      this.problems.length > 0
        ? ` (at the last boot: ${this.problems[0].message.replace(/\.$/, '')})`
        : remedy;
    return new TrustwireError('BAD_STATE', `No firmware is on trial, so there is nothing to ${verb}${why}.`);
  }

  async #canBoot(bank: Bank): Promise<boolean> {
    if (this.#state.bankStates[bank] === BankState.INVALID) return false;
    return verifyBank(this.device, bank).then(
      () => true,
      () => false,
    );
  }

  #candidates(): number[] {
    const { components } = this.#state;
    const candidates = [...components.keys()].filter((index) => components[index].state === 'candidate');
    if (candidates.length === 0)
      throw new TrustwireError('BAD_STATE', 'No component has a finished image to install.');
    const unfinished = components.findIndex(({ state }) => state === 'writing');
    if (unfinished >= 0) {
      throw new TrustwireError(
        'BAD_STATE',
        `${this.component(unfinished).name} is still being written; finish or cancel it first.`,
      );
    }
    return candidates;
  }

  async #verifyOrFail(
    indexes: readonly number[],
    verify: () => Promise<VerifiedImage>,
  ): Promise<VerifiedImage> {
    try {
      return await verify();
    } catch (error) {
      if (isVerdict(error)) await this.#move(indexes, 'failed', error.status);
      throw error;
    }
  }

  /** Copies a component that the update leaves alone, so that the new bank is complete. */
  async #carryOver(component: FirmwareComponent): Promise<VerifiedImage> {
    const spare = this.#spare;
    const { size } = await verifySlot(this.device, component, otherBank(spare)).catch((error: unknown) => {
      if (!isVerdict(error)) throw error;
      const why = this.running ? ` (${messageOf(error).replace(/\.$/, '')})` : '';
      throw new TrustwireError(
        'DEPENDENCY_NEEDED',
        `${component.name} has no valid image to keep${why}; put one in this update.`,
      );
    });
    const [from, to] = [component.slots[otherBank(spare)], component.slots[spare]];
    const slice = new TimeSlice();
    await to.erase();
    for (let at = 0; at < size; at += SLOT_STEP) {
      await to.write(at, await from.read(at, Math.min(SLOT_STEP, size - at)));
      await slice.share();
    }
    await to.flush();
    return verifySlot(this.device, component, spare);
  }

  #move(indexes: readonly number[], to: ComponentState, error = 0): Promise<void> {
    return this.#change((state) => {
      for (const index of indexes) state.components[index] = { state: to, error };
    });
  }

  /** The change shows only once it is durable. */
  async #change(edit: (state: BootState) => void): Promise<void> {
    const next = structuredClone(this.#state);
    edit(next);
    await this.device.metadata.save(next);
    this.#state = next;
  }
}
