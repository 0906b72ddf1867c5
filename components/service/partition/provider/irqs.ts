import type { Partition, PartitionIrq } from '../../../ff-m/manifest/partition.js';
import type { Interrupts } from '../../../platform/interrupts.js';
import type { Panic } from './plan.js';
import type { Signals } from './signals.js';

/** Turns the platform's interrupt lines into a partition's signals. */
export class Irqs {
  /** Those that the partition wants enabled. An SLIH line is masked besides, until its `eoi`. */
  readonly #enabled = new Set<PartitionIrq>();

  constructor(
    private readonly partition: Partition,
    private readonly lines: Interrupts,
    private readonly signals: Signals,
    private readonly panic: Panic,
  ) {}

  /** `firstLevel` runs the partition's FLIH function. The result detaches the line. */
  attach(irq: PartitionIrq, firstLevel: () => boolean | undefined): () => void {
    const detach = this.lines.attach(irq.source, () => {
      if (irq.handling === 'SLIH') this.lines.disable(irq.source);
      if (irq.handling === 'SLIH' || firstLevel()) this.signals.assert(irq.signal);
    });
    // FF-M 1.0 has no psa_irq_enable(), so its interrupts start enabled.
    if (this.partition.frameworkVersion === '1.0') this.enable(irq.signal);
    return detach;
  }

  enable(signal: number): void {
    const irq = this.#find(signal, 'enableIrq');
    this.#enabled.add(irq);
    if (irq.handling === 'FLIH' || this.signals.poll(irq.signal) === 0) this.lines.enable(irq.source);
  }

  disable(signal: number): void {
    const irq = this.#find(signal, 'disableIrq');
    this.#enabled.delete(irq);
    this.lines.disable(irq.source);
  }

  eoi(signal: number): void {
    const irq = this.#find(signal, 'eoi', 'SLIH');
    this.signals.deassert(irq.signal, 'eoi');
    if (this.#enabled.has(irq)) this.lines.enable(irq.source);
  }

  resetSignal(signal: number): void {
    this.signals.deassert(this.#find(signal, 'resetSignal', 'FLIH').signal, 'resetSignal');
  }

  #find(signal: number, action: string, handling?: PartitionIrq['handling']): PartitionIrq {
    const irq = this.partition.irqs.find((candidate) => candidate.signal === signal >>> 0);
    if (!irq) return this.panic(`it called ${action} with other than the signal of one interrupt`);
    if (handling && irq.handling !== handling)
      this.panic(`it called ${action} on an ${irq.handling} interrupt`);
    return irq;
  }
}
