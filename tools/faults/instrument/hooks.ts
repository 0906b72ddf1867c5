// Module hooks of a runner process. They are the only place where probes enter the code.
import fs from 'node:fs';
import {
  type InitializeHook,
  type LoadHook,
  type ResolveHook,
  SourceMap,
  type SourceMapPayload,
} from 'node:module';
import { isWithin, type ScenarioSource } from '../scenario-source.js';
import { instrument, type Locate } from './instrument.js';

export interface HookData {
  readonly source: ScenarioSource;
  readonly targets: readonly string[];
}

const DIST = new URL('../../../', import.meta.url).href;
const RUNNER = new URL('../runner/', import.meta.url).href;
const OWN_PACKAGE = /^trustwire($|\/)/;
const HAS_LOOP_OR_VARIABLE = /\b(for|while) (await )?\(|^let /m;

let data: HookData;
let userCode: string | undefined;

const isTarget = (file: string): boolean => data.targets.some((target) => isWithin(file, target));

function locator(mapText: string, nameOf: (source: string) => string): Locate {
  const payload = JSON.parse(mapText) as SourceMapPayload;
  const map = new SourceMap(payload);
  const lines = new Map(
    payload.sources.map((source, index) => [source, payload.sourcesContent[index].split(/\r?\n/)]),
  );
  return (line, column) => {
    const entry = map.findEntry(line, column);
    // The compiler's own helpers have no source, and would get the entry before them.
    if (!('originalSource' in entry) || entry.generatedLine !== line) return undefined;
    const file = nameOf(entry.originalSource);
    if (!isTarget(file)) return undefined;
    const text = lines.get(entry.originalSource)?.[entry.originalLine]?.trim() ?? '';
    return { file, line: entry.originalLine + 1, column: entry.originalColumn + 1, text };
  };
}

function instrumentBuilt(url: string): string {
  const code = fs.readFileSync(new URL(url), 'utf8');
  const file = url.slice(DIST.length).replace(/\.js$/, '.ts');
  if (!isTarget(file)) return HAS_LOOP_OR_VARIABLE.test(code) ? instrument(code, () => undefined) : code;
  const map = fs.readFileSync(new URL(`${url}.map`), 'utf8');
  return instrument(
    code,
    locator(map, () => file),
  );
}

export const initialize: InitializeHook<HookData> = (given) => void (data = given);

/** A scenario always gets the copy of Trustwire that is running. */
export const resolve: ResolveHook = (specifier, context, next) =>
  next(specifier, OWN_PACKAGE.test(specifier) ? { ...context, parentURL: import.meta.url } : context);

export const load: LoadHook = (url, context, next) => {
  const { bundle, url: scenarioUrl } = data.source;
  if (bundle && url.split('?')[0] === scenarioUrl) {
    userCode ??= instrument(
      bundle.code,
      locator(bundle.map, (name) => (name.startsWith('../') ? name : `./${name}`)),
    );
    return { format: 'module', source: userCode, shortCircuit: true };
  }
  if (!url.startsWith(DIST) || url.startsWith(RUNNER) || !url.endsWith('.js')) return next(url, context);
  return { format: 'module', source: instrumentBuilt(url), shortCircuit: true };
};
