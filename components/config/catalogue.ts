import { TrustwireError } from '../common/error.js';
import { isJsonObject, type Json } from '../common/json.js';
import type { Component, ComponentTable } from './component.js';
import type { ManifestSource } from './manifest.js';
import { importModule, type UserModule } from './user-module.js';

/** The components that one manifest can use. */
export interface Catalogue {
  readonly names: readonly string[];
  /** Those that it does use, by lower-case name. */
  readonly loaded: ReadonlyMap<string, Component>;
}

/** As in a device tree, `compatible` may list several names, the most specific first. */
export function compatibleNames(node: Json | undefined): string[] {
  const names = isJsonObject(node) ? [node.compatible].flat() : [];
  return names.filter((name) => typeof name === 'string').map((name) => name.trim().toLowerCase());
}

function namesUsedIn(value: Json): string[] {
  if (typeof value !== 'object' || value === null) return [];
  return [...compatibleNames(value), ...Object.values(value).flatMap(namesUsedIn)];
}

function isComponent(value: unknown): value is Component {
  const { compatible, kind, schema, create } = Object(value) as Partial<Record<keyof Component, unknown>>;
  return typeof compatible === 'string' && Boolean(kind) && Boolean(schema) && typeof create === 'function';
}

async function componentsOf(module: UserModule): Promise<Component[]> {
  const exported: unknown[] = [(await importModule(module)).default].flat();
  if (exported.every(isComponent)) return exported;
  const message = `${module.file}: the default export must come from defineService or defineComponent, or be a list of those.`;
  throw new TrustwireError('INVALID_MANIFEST', message);
}

export async function loadCatalogue(source: ManifestSource, builtIn: ComponentTable): Promise<Catalogue> {
  const used = [...new Set(namesUsedIn(source.tree))].filter((name) => Object.hasOwn(builtIn, name));
  const loaded = new Map<string, Component>();
  // One at a time, because Jest, which users may run this under, cannot link shared modules concurrently.
  for (const name of used) loaded.set(name, (await builtIn[name]()).default);
  const names = Object.keys(builtIn);
  for (const module of source.modules) {
    for (const component of await componentsOf(module)) {
      const name = component.compatible.toLowerCase();
      if (names.includes(name)) {
        throw new TrustwireError(
          'INVALID_MANIFEST',
          `${module.file}: the name ${JSON.stringify(name)} is taken; choose another.`,
        );
      }
      names.push(name);
      loaded.set(name, component);
    }
  }
  return { names, loaded };
}
