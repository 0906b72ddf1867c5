// A runner process: loads a scenario through the instrumenting hooks, and makes one run for each request.
import { once } from 'node:events';
import { register } from 'node:module';
import { setImmediate } from 'node:timers/promises';
import type { FaultScenario } from '../../../components/testing/fault-scenario.js';
import { Injector } from './injector.js';
import type { RunnerSetup, RunReply, RunRequest } from './messages.js';
import { Probes } from './probes.js';
import { makeRepeatable, reseed } from './repeatable.js';

/** How long a run's timers and sockets may outlive it before the process is given up. */
const LINGER_MS = 100;

const probes = new Probes();
const prepared = new Map<string, unknown>();
let imports = 0;

process.on('disconnect', () => process.exit());
const [{ source, targets, seed, hardening }] = (await once(process, 'message')) as [RunnerSetup];
Object.assign(globalThis, { __trustwireProbes: probes });
makeRepeatable();
register('../instrument/hooks.js', import.meta.url, { data: { source, targets } });
// Only now, since it brings modules that may be targets, and a module that is loaded stays as it is.
const { createRun, describeCrash } = await import('./scenario-run.js');

async function play(name: string, injector: Injector): Promise<void> {
  reseed(seed);
  // A user's modules are evaluated anew for each run, so nothing that they keep reaches the next.
  const url = source.bundle ? `${source.url}?${imports++}` : source.url;
  const { default: scenario } = (await import(url)) as { default: FaultScenario<unknown> };
  const settings = { case: name, hardening };
  if (!prepared.has(name)) prepared.set(name, await scenario.prepare?.(settings));
  reseed(seed + 1);
  probes.begin(injector);
  await scenario.run(createRun(settings, injector), structuredClone(prepared.get(name)));
}

/** A run is over when the event loop is empty. If it has not ended by then, it never will. */
async function perform({ case: name, fault, isRecording = false, stepLimit }: RunRequest): Promise<RunReply> {
  const injector = new Injector(fault, isRecording, stepLimit);
  const { observation } = injector;
  const crashed = (error: unknown): void => void (observation.crash ??= describeCrash(error));
  let hasEnded = false;
  let linger: NodeJS.Timeout | undefined;
  process.on('uncaughtException', crashed);
  process.channel?.unref();
  const isIdle = await new Promise<boolean>((resolve) => {
    process.once('beforeExit', () => resolve(true));
    void play(name, injector)
      .catch(crashed)
      .then(() => {
        hasEnded = true;
        linger = setTimeout(resolve, LINGER_MS, false).unref();
      });
  });
  process.channel?.ref();
  clearTimeout(linger);
  process.off('uncaughtException', crashed);
  probes.injector = new Injector(undefined, false, Infinity);
  if (!hasEnded && !observation.crash)
    observation.hang ??= 'It waits for something that can no longer happen.';
  return { observation, opportunities: injector.opportunities, isSpent: !isIdle };
}

process.on('message', (request: RunRequest) => {
  // From a turn of its own, so that the loop is sure to come round to "beforeExit" again.
  void setImmediate(request)
    .then(perform)
    .then((reply) => process.send?.(reply));
});
process.send?.('ready');
