import { createHash } from 'node:crypto';
import { inspect, types } from 'node:util';
import type { Awaitable } from '../../../components/common/awaitable.js';
import { codeOf, messageOf } from '../../../components/common/error.js';
import type { Attempt, FaultRun, ScenarioSettings } from '../../../components/testing/fault-scenario.js';
import { FaultyFlash } from './faulty-flash.js';
import type { Injector } from './injector.js';

const MOST_STATE_CHARACTERS = 300;
const WHOLE = {
  depth: null,
  maxArrayLength: null,
  maxStringLength: null,
  breakLength: Infinity,
  compact: true,
  sorted: true,
};
const LANGUAGE_ERRORS = [TypeError, RangeError, ReferenceError, SyntaxError];

/** Long state is cut short, and ends with a hash of all of it. */
function textOf(state: unknown): string {
  const text = inspect(state, WHOLE);
  if (text.length <= MOST_STATE_CHARACTERS) return text;
  return `${text.slice(0, MOST_STATE_CHARACTERS)}… (${createHash('sha256').update(text).digest('hex').slice(0, 16)})`;
}

export function describeCrash(error: unknown): string {
  return types.isNativeError(error) ? `${error.name}: ${error.message}` : `It threw ${textOf(error)}.`;
}

/** What the language or Node throws is a crash. An error that code raised on purpose is a refusal. */
function isCrash(error: unknown): boolean {
  return !types.isNativeError(error) || LANGUAGE_ERRORS.some((type) => error instanceof type);
}

export function createRun(settings: ScenarioSettings, injector: Injector): FaultRun {
  const { observation } = injector;
  const { points, detections } = observation;
  const flashes: FaultyFlash[] = [];
  let attempts = 0;

  // A hang is ended by throwing, and what the scenario makes of that would never have happened.
  const isLive = (): boolean => observation.hang === undefined;
  function reach(name: string, state: string): void {
    if (isLive()) points.push({ name, state });
  }
  function detected(reason: string): void {
    if (isLive()) detections.push({ reason: String(reason), after: points.length });
  }

  async function attempt<Value>(name: string, work: () => Awaitable<Value>): Promise<Attempt<Value>> {
    attempts++;
    for (const flash of flashes) flash.beforeAttempt(attempts, name);
    injector.openAttempts++;
    try {
      const value = await work();
      reach(name, 'succeeded');
      return { ok: true, value };
    } catch (error) {
      if (isCrash(error)) observation.crash ??= describeCrash(error);
      const failure = `failed with ${codeOf(error) ?? messageOf(error)}`;
      detected(`"${name}" ${failure}.`);
      reach(name, failure);
      return { ok: false, error };
    } finally {
      injector.openAttempts--;
    }
  }

  return {
    ...settings,
    attempt,
    detected,
    checkpoint: (name, state) => reach(name, textOf(state)),
    securityFailure(reason) {
      if (isLive()) observation.securityFailure ??= String(reason);
    },
    flash(options) {
      flashes.push(new FaultyFlash(`flash ${flashes.length + 1}`, options, injector));
      return flashes[flashes.length - 1];
    },
  };
}
