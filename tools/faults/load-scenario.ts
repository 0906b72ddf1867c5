import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { TrustwireError } from '../../components/common/error.js';
import { importOptional } from '../../components/common/optional-package.js';
import { bundleModule, importModule } from '../../components/config/user-module.js';
import { z } from '../../external/zod.js';
import type { ScenarioSource } from './scenario-source.js';

export const SHIPPED_SCENARIOS = ['boot', 'key-policy', 'partition-owner', 'storage'];

const callable = z.custom((value) => typeof value === 'function', { error: 'expected a function' });
const definition = z.strictObject({
  name: z.string().min(1),
  description: z.string(),
  targets: z.array(z.string().min(1)),
  cases: z.array(z.string().min(1)).min(1).default(['default']),
  prepare: callable.optional(),
  run: callable,
});

/** All that a campaign knows of a scenario. Only runner processes call its functions. */
export interface LoadedScenario {
  readonly name: string;
  readonly description: string;
  readonly targets: readonly string[];
  readonly cases: readonly string[];
  readonly source: ScenarioSource;
}

function describe(exports: Record<string, unknown>, file: string): Omit<LoadedScenario, 'source'> {
  const parsed = definition.safeParse(exports.default);
  if (parsed.success) {
    const { name, description, targets, cases } = parsed.data;
    return { name, description, targets, cases: [...new Set(cases)] };
  }
  const [{ path: at, message }] = parsed.error.issues;
  throw new TrustwireError(
    'INVALID_ARGUMENT',
    `The default export of ${file} is no scenario (${[...at, message].join(': ')}); make it with defineFaultScenario.`,
  );
}

/** Packages are left for Node to find from the scenario's folder, and never get faults. */
async function bundleWithMap(file: string): Promise<ScenarioSource['bundle']> {
  const { build } = await importOptional('esbuild', 'A scenario of your own', () => import('esbuild'));
  const { outputFiles } = await build({
    entryPoints: [file],
    absWorkingDir: path.dirname(file),
    outfile: `${file}.js`,
    bundle: true,
    packages: 'external',
    sourcemap: 'external',
    write: false,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    logLevel: 'silent',
  });
  const textOf = (ending: string): string => outputFiles.find((output) => output.path.endsWith(ending))!.text;
  return { code: textOf('.js'), map: textOf('.map') };
}

/** `scenario` is the name of a shipped one, or a file. */
export async function loadScenario(scenario: string): Promise<LoadedScenario> {
  if (SHIPPED_SCENARIOS.includes(scenario)) {
    const url = new URL(`scenarios/${scenario}.js`, import.meta.url).href;
    return { ...describe((await import(url)) as Record<string, unknown>, scenario), source: { url } };
  }
  const file = fs.realpathSync(scenario);
  const described = describe(await importModule(await bundleModule(file)), scenario);
  return { ...described, source: { url: pathToFileURL(file).href, bundle: await bundleWithMap(file) } };
}
