// Inheritance in Mbed's targets.json, by the rules of mbed-tools.
import { TrustwireError } from '../../components/common/error.js';
import { isJsonObject, type Json, type JsonObject } from '../../components/common/json.js';
import { suggestion } from '../../components/common/near-name.js';

export interface ResolvedTarget {
  /** The target, then its ancestors, depth first. */
  readonly ancestry: readonly string[];
  readonly attributes: JsonObject;
  /** The values of `config`, with `overrides` applied. */
  readonly config: JsonObject;
}

const MAX_ANCESTORS = 256;
const NOT_ATTRIBUTES = ['inherits', 'config', 'overrides'];
const MODIFIER = /_(add|remove)$/;

/** The entries of one file, with errors that name the place. */
class TargetTable {
  readonly #entries: JsonObject;
  readonly #source: string;

  constructor(entries: JsonObject, source: string) {
    this.#entries = entries;
    this.#source = source;
  }

  fail(problem: string): never {
    throw new TrustwireError('INVALID_ARGUMENT', `${this.#source}: ${problem}.`);
  }

  entry(name: string, heir?: string): JsonObject {
    if (!Object.hasOwn(this.#entries, name)) {
      const missing = `there is no target ${JSON.stringify(name)}${heir ? ` for ${heir} to inherit` : ''}`;
      this.fail(missing + suggestion(name, Object.keys(this.#entries)));
    }
    const entry = this.#entries[name];
    return isJsonObject(entry) ? entry : this.fail(`the target ${name} must be an object`);
  }

  /** One name alone counts as a list of one. */
  names(target: string, key: string): string[] {
    const names = [this.entry(target)[key] ?? []].flat();
    return names.every((name) => typeof name === 'string')
      ? names
      : this.fail(`${target}.${key} must be a list of names`);
  }

  table(target: string, key: string): JsonObject {
    const value = this.entry(target)[key] ?? {};
    return isJsonObject(value) ? value : this.fail(`${target}.${key} must be an object`);
  }
}

function depthFirst(table: TargetTable, target: string): string[] {
  const order = new Set<string>();
  function visit(name: string, heirs: string[]): void {
    if (heirs.includes(name)) table.fail(`targets inherit in a circle: ${[...heirs, name].join(' → ')}`);
    if (order.has(name)) return;
    table.entry(name, heirs.at(-1));
    if (order.size > MAX_ANCESTORS)
      table.fail(`${target} has more than the limit of ${MAX_ANCESTORS} ancestors`);
    order.add(name);
    for (const parent of table.names(name, 'inherits')) visit(parent, [...heirs, name]);
  }
  visit(target, []);
  return [...order];
}

function breadthFirst(table: TargetTable, target: string): string[] {
  const order = new Set([target]);
  for (const name of order) for (const parent of table.names(name, 'inherits')) order.add(parent);
  return [...order];
}

/** The nearest definition of a list, changed by each `_add` and `_remove` of its heirs, down to the target. */
function accumulate(table: TargetTable, nearestFirst: string[], key: string): string[] {
  const base = nearestFirst.findIndex((name) => Object.hasOwn(table.entry(name), key));
  const items = new Set(base < 0 ? [] : table.names(nearestFirst[base], key));
  for (const name of nearestFirst.slice(0, base < 0 ? undefined : base).reverse()) {
    for (const added of table.names(name, `${key}_add`)) items.add(added);
    const removed = new Set(table.names(name, `${key}_remove`));
    // Removing NAME also removes the macro NAME=VALUE.
    for (const item of items) if (removed.has(item) || removed.has(item.split('=')[0])) items.delete(item);
  }
  return [...items];
}

function resolveConfig(table: TargetTable, ancestry: string[]): JsonObject {
  const values = new Map<string, Json>();
  for (const key of ['config', 'overrides']) {
    for (const name of ancestry.toReversed()) {
      for (const [parameter, value] of Object.entries(table.table(name, key))) {
        const isDeclaration = key === 'config' && isJsonObject(value);
        values.set(parameter.replace(/^target\./, ''), isDeclaration ? (value.value ?? null) : value);
      }
    }
  }
  return Object.fromEntries(values);
}

export function resolveTarget(targets: JsonObject, target: string, source: string): ResolvedTarget {
  const table = new TargetTable(targets, source);
  const ancestry = depthFirst(table, target);
  const attributes = new Map<string, Json>();
  const lists = new Set(['extra_labels', 'macros', 'device_has', 'features', 'components']);
  for (const name of ancestry) {
    for (const [key, value] of Object.entries(table.entry(name))) {
      const attribute = key.replace(MODIFIER, '');
      if (attribute !== key) lists.add(attribute);
      // A private parent does not make its heirs private.
      const isInherited = !NOT_ATTRIBUTES.includes(key) && (key !== 'public' || name === target);
      if (isInherited && !attributes.has(attribute)) attributes.set(attribute, value);
    }
  }
  const nearestFirst = breadthFirst(table, target);
  for (const key of lists) if (attributes.has(key)) attributes.set(key, accumulate(table, nearestFirst, key));
  return { ancestry, attributes: Object.fromEntries(attributes), config: resolveConfig(table, ancestry) };
}
