import { capacityOf } from '../../../firmware/boot/device.js';
import type { UpdateAgent } from '../backend/update-agent.js';
import { fwuError } from './fwu-error.js';

/** An image that is open for writing. */
export interface ImageWriter {
  readonly component: number;
  offset: number;
}

interface Transaction {
  /** The components that the client said it would send; none when it did not say. */
  readonly announced: readonly number[];
  readonly writers: Map<number, ImageWriter>;
  readonly acceptedAtOnce: Set<number>;
}

/** DEN0118's staging state, on top of the PSA state machine. It belongs to the device, not to a connection. */
export class Staging {
  #transaction?: Transaction;

  constructor(private readonly agent: UpdateAgent) {}

  async begin(announced: readonly number[]): Promise<void> {
    if (this.agent.isInstalling) {
      throw fwuError('FWU_DENIED', 'An update is installed or on trial; accept it or go back from it first.');
    }
    await this.#discardAll();
    this.#transaction = { announced, writers: new Map(), acceptedAtOnce: new Set() };
  }

  async cancel(): Promise<void> {
    this.#current();
    await this.#discardAll();
  }

  async open(component: number): Promise<ImageWriter> {
    const { announced, writers } = this.#current();
    if (announced.length > 0 && !announced.includes(component)) {
      throw fwuError(
        'FWU_DENIED',
        `${this.#nameOf(component)} was not among the images named when staging began.`,
      );
    }
    await this.agent.discard([component]);
    await this.agent.start(component);
    const writer = { component, offset: 0 };
    writers.set(component, writer);
    return writer;
  }

  async write(writer: ImageWriter, data: Uint8Array): Promise<void> {
    if (!this.#isOpen(writer))
      throw fwuError('FWU_UNKNOWN', 'The handle belongs to an image that was dropped or opened again.');
    const room = capacityOf(this.agent.component(writer.component));
    if (writer.offset + data.length > room) {
      throw fwuError(
        'FWU_OUT_OF_BOUNDS',
        `The image is too large: ${this.#nameOf(writer.component)} has room for ${room} bytes.`,
      );
    }
    await this.agent.write(writer.component, writer.offset, data);
    writer.offset += data.length;
  }

  async commit(writer: ImageWriter, isAccepted: boolean): Promise<void> {
    if (!this.#isOpen(writer) || writer.offset === 0) {
      if (this.#isOpen(writer)) await this.agent.discard([writer.component]);
      this.#close(writer);
      throw fwuError('FWU_NOT_AVAILABLE', 'The handle holds no image to commit.');
    }
    const { acceptedAtOnce } = this.#current();
    this.#close(writer);
    await this.agent.finish(writer.component);
    if (isAccepted) acceptedAtOnce.add(writer.component);
    else acceptedAtOnce.delete(writer.component);
  }

  /** The writer's connection has closed, so its image can never be committed. */
  async abandon(writer: ImageWriter): Promise<void> {
    if (!this.#isOpen(writer)) return;
    this.#close(writer);
    if (this.agent.state.components[writer.component].state === 'writing')
      await this.agent.cancel(writer.component);
  }

  async end(): Promise<void> {
    const { announced, writers, acceptedAtOnce } = this.#current();
    if (writers.size > 0) throw fwuError('FWU_BUSY', 'An image is still open; commit it first.');
    const states = this.agent.state.components.map(({ state }) => state);
    const missing = states.findIndex(
      (state, index) => state !== 'candidate' && (state !== 'ready' || announced.includes(index)),
    );
    if (missing >= 0) {
      throw fwuError(
        'FWU_NOT_AVAILABLE',
        `${this.#nameOf(missing)} is part of this update and has no valid image; send it, or cancel staging.`,
      );
    }
    if (!states.includes('candidate'))
      throw fwuError('FWU_NOT_AVAILABLE', 'No image was committed, so there is nothing to install.');
    await this.agent.install(acceptedAtOnce);
    this.#transaction = undefined;
  }

  /** A PSA client has begun an update of its own. */
  forget(): void {
    this.#transaction = undefined;
  }

  #current(): Transaction {
    if (this.#transaction) return this.#transaction;
    throw fwuError('FWU_DENIED', 'No update is being staged; begin staging first.');
  }

  #isOpen(writer: ImageWriter): boolean {
    return this.#transaction?.writers.get(writer.component) === writer;
  }

  #close(writer: ImageWriter): void {
    if (this.#isOpen(writer)) this.#transaction?.writers.delete(writer.component);
  }

  async #discardAll(): Promise<void> {
    this.#transaction = undefined;
    await this.agent.discard([...this.agent.device.components.keys()]);
  }

  #nameOf(component: number): string {
    return this.agent.component(component).name;
  }
}
