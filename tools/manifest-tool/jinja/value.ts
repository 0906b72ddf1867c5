// Python's values as templates see them. An int is a bigint, a float is a number, a tuple is a frozen
// array, and Jinja2's Undefined is undefined. Nothing here reaches a JavaScript property.

export type Value = undefined | null | boolean | bigint | number | string | Value[] | Dict | Callable;
export type Dict = Map<Value, Value>;
export type Callable = (args: Value[], named: Dict) => Value;

/** What `namespace()` makes: the one thing whose attributes `set` may assign. */
export class Namespace extends Map<Value, Value> {}

export function tuple(items: Value[]): Value[] {
  return Object.freeze(items) as Value[];
}

export function dictOf(entries: Record<string, Value>): Dict {
  return new Map(Object.entries(entries));
}

/** A callable whose arguments come by position, or by the names in `parameters`. */
export function callable(parameters: string, body: (...args: Value[]) => Value): Callable {
  const names = parameters.split(' ');
  return (args, named) => {
    const all = [...args];
    for (const [name, value] of named) {
      const position = names.indexOf(str(name));
      if (position < 0) throw new Error(`the argument ${repr(name)} is not known`);
      all[position] = value;
    }
    return body(...all);
  };
}

export function isNumeric(value: Value): value is bigint | number | boolean {
  return typeof value === 'bigint' || typeof value === 'number' || typeof value === 'boolean';
}

export function isTrue(value: Value): boolean {
  if (value instanceof Namespace) return true;
  if (value instanceof Map) return value.size > 0;
  return Array.isArray(value) ? value.length > 0 : Boolean(value);
}

export function str(value: Value): string {
  return value === undefined ? '' : typeof value === 'string' ? value : repr(value);
}

export function repr(value: Value): string {
  if (value === undefined) return 'Undefined';
  if (value === null) return 'None';
  if (typeof value === 'boolean') return value ? 'True' : 'False';
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number') return Number.isInteger(value) ? value.toFixed(1) : String(value);
  if (typeof value === 'function') return '<function>';
  if (typeof value === 'string') {
    const inner = JSON.stringify(value).slice(1, -1).replaceAll('\\"', '"');
    return value.includes("'") && !value.includes('"') ? `"${inner}"` : `'${inner.replaceAll("'", "\\'")}'`;
  }
  if (value instanceof Map) {
    return `{${[...value].map(([key, item]) => `${repr(key)}: ${repr(item)}`).join(', ')}}`;
  }
  const items = value.map(repr).join(', ');
  return Object.isFrozen(value) ? `(${items}${value.length === 1 ? ',' : ''})` : `[${items}]`;
}

export function itemsOf(value: Value): Value[] {
  if (value === undefined) return [];
  if (value instanceof Map) return [...value.keys()];
  if (typeof value === 'string' || Array.isArray(value)) return [...value];
  throw new Error(`${repr(value)} is not a list`);
}

export function pairsOf(value: Value): Value[][] {
  if (!(value instanceof Map)) throw new Error(`${repr(value)} is not a mapping`);
  return [...value].map(tuple);
}

export function numberOf(value: Value): number {
  if (!isNumeric(value)) throw new Error(`${repr(value)} is not a number`);
  return Number(value);
}

export function compare(a: Value, b: Value): number {
  if ((isNumeric(a) && isNumeric(b)) || (typeof a === 'string' && typeof b === 'string')) {
    return a < b ? -1 : a > b ? 1 : 0;
  }
  if (!Array.isArray(a) || !Array.isArray(b)) throw new Error(`${repr(a)} and ${repr(b)} have no order`);
  const first = a.findIndex((item, index) => index < b.length && !equals(item, b[index]));
  return first < 0 ? a.length - b.length : compare(a[first], b[first]);
}

export function equals(a: Value, b: Value): boolean {
  if (isNumeric(a) && isNumeric(b)) return compare(a, b) === 0;
  if (Array.isArray(a) && Array.isArray(b)) {
    return a.length === b.length && a.every((item, index) => equals(item, b[index]));
  }
  if (a instanceof Map && b instanceof Map) {
    return a.size === b.size && [...a].every(([key, item]) => equals(item, b.get(key)));
  }
  return a === b;
}
