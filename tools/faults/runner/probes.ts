import type { Location } from '../fault.js';
import { corrupt, corruptionsOf, describeChange } from './corrupt.js';
import { Injector } from './injector.js';

/** What instrumented code calls. */
export class Probes {
  injector = new Injector(undefined, false, Infinity);
  readonly #locations = new Map<string, Location>();
  readonly #resets: (() => void)[] = [];

  /** Starts a run. Counters and offsets that modules keep go back to where they were at loading. */
  begin(injector: Injector): void {
    this.injector = injector;
    for (const reset of this.#resets) reset();
  }

  declare(locations: readonly Location[]): void {
    for (const location of locations) this.#locations.set(location.id, location);
  }

  variable(initial: unknown, assign: (value: unknown) => void): void {
    if (typeof initial === 'number') this.#resets.push(() => assign(initial));
  }

  step(): void {
    this.injector.step();
  }

  skip(id: string): boolean {
    const [location, execution] = this.#execute(id);
    if (!location || !this.injector.strikes('skip', location, execution)) return false;
    this.injector.observation.injected = 'skipped';
    return true;
  }

  branch(id: string, condition: unknown): unknown {
    const [location, execution] = this.#execute(id);
    if (!location || !this.injector.strikes('invert', location, execution)) return condition;
    this.injector.observation.injected = `taken as ${!condition}`;
    return !condition;
  }

  value(id: string, value: unknown): unknown {
    const { injector } = this;
    const [location, execution] = this.#execute(id);
    const corruption =
      location &&
      corruptionsOf(value).find((variant) => injector.strikes('corrupt', location, execution, variant));
    if (!corruption) return value;
    const corrupted = corrupt(value, corruption, injector.random);
    injector.observation.injected = describeChange(value, corrupted);
    return corrupted;
  }

  /** A module declares its locations once it has loaded, so loading itself gets no faults. */
  #execute(id: string): [Location | undefined, number] {
    const execution = this.injector.execute(id);
    return [execution > 0 ? this.#locations.get(id) : undefined, execution];
  }
}
