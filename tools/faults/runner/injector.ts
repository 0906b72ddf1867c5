import { type Random, seededRandom } from '../../../components/common/seeded-random.js';
import { blankObservation, type Fault, type FaultKind, type Location, type Opportunity } from '../fault.js';

/** Decides, for one run, where its fault strikes. With no fault it can record where one could. */
export class Injector {
  readonly observation = blankObservation();
  readonly random: Random;
  /** Faults strike only while this is above 0. */
  openAttempts = 0;

  readonly #offered = new Map<string, Opportunity>();
  readonly #executions = new Map<string, number>();

  constructor(
    readonly fault: Fault | undefined,
    readonly isRecording: boolean,
    private readonly stepLimit: number,
  ) {
    this.random = seededRandom(fault?.seed ?? 1);
  }

  get opportunities(): Opportunity[] {
    return [...this.#offered.values()];
  }

  /** Past the limit it throws every time, so a loop cannot catch the error and go on. */
  step(): void {
    if (++this.observation.steps <= this.stepLimit) return;
    this.observation.hang ??= `It was still running after ${this.stepLimit} steps.`;
    throw new Error(this.observation.hang);
  }

  /** Counts an execution of a location, and gives its number; or 0 where it is of no interest. */
  execute(location: string): number {
    this.step();
    if (this.openAttempts === 0) return 0;
    this.observation.executed++;
    if (!this.isRecording && location !== this.fault?.location) return 0;
    const execution = (this.#executions.get(location) ?? 0) + 1;
    this.#executions.set(location, execution);
    return execution;
  }

  /** Whether this is the run's fault. */
  strikes(kind: FaultKind, location: Location, moment: number, variant = ''): boolean {
    if (this.isRecording) {
      const key = `${kind} ${location.id} ${variant}`;
      if (!this.#offered.has(key)) this.#offered.set(key, { kind, location, variant, moments: [] });
      this.#offered.get(key)!.moments.push(moment);
    }
    const { fault } = this;
    return (
      fault?.moment === moment &&
      fault.kind === kind &&
      fault.location === location.id &&
      fault.variant === variant
    );
  }
}
