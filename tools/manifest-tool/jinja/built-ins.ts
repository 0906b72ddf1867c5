// Jinja2's filters, tests and global names. Those of nunjucks follow JavaScript's rules, and so differ.
import { suggestion } from '../../../components/common/near-name.js';
import { attributeOf, STRING_METHODS } from './attributes.js';
import { percentFormat } from './format.js';
import { OPERATORS } from './operators.js';
import {
  callable,
  type Callable,
  compare,
  type Dict,
  dictOf,
  equals,
  isNumeric,
  isTrue,
  itemsOf,
  Namespace,
  numberOf,
  pairsOf,
  str,
  tuple,
  type Value,
} from './value.js';

const MAX_RANGE = 100_000;
const RADIX_PREFIXES: Partial<Record<string, string>> = { 2: '0b', 8: '0o', 16: '0x' };

const isCollection = (value: Value): boolean =>
  typeof value === 'string' || Array.isArray(value) || value instanceof Map;

const TESTS: Record<string, (value: Value, other: Value) => Value> = {
  ...OPERATORS,
  defined: (value) => value !== undefined,
  undefined: (value) => value === undefined,
  none: (value) => value === null,
  true: (value) => value === true,
  false: (value) => value === false,
  boolean: (value) => typeof value === 'boolean',
  integer: (value) => typeof value === 'bigint',
  float: (value) => typeof value === 'number',
  string: (value) => typeof value === 'string',
  callable: (value) => typeof value === 'function',
  number: isNumeric,
  mapping: (value) => value instanceof Map,
  iterable: (value) => value === undefined || isCollection(value),
  sequence: (value) => value === undefined || isCollection(value),
  sameas: (value, other) => value === other,
  odd: (value) => numberOf(value) % 2 !== 0,
  even: (value) => numberOf(value) % 2 === 0,
  divisibleby: (value, divisor) => numberOf(value) % numberOf(divisor) === 0,
  lower: (value) => /\p{Ll}/u.test(str(value)) && !/\p{Lu}/u.test(str(value)),
  upper: (value) => /\p{Lu}/u.test(str(value)) && !/\p{Ll}/u.test(str(value)),
  eq: equals,
  equalto: equals,
  ne: OPERATORS['!='],
  lt: OPERATORS['<'],
  lessthan: OPERATORS['<'],
  le: OPERATORS['<='],
  gt: OPERATORS['>'],
  greaterthan: OPERATORS['>'],
  ge: OPERATORS['>='],
};

function find<Entry>(table: Record<string, Entry>, kind: string, name: string): Entry {
  if (Object.hasOwn(table, name)) return table[name];
  throw new Error(`there is no ${kind} named "${name}"${suggestion(name, Object.keys(table))}`);
}

export function passesTest(name: string, value: Value, other: Value): boolean {
  return isTrue(find(TESTS, 'test', name)(value, other));
}

/** Follows a dotted path such as `manifest.name`. With no path, it gives the item. */
function follow(item: Value, path: Value): Value {
  if (path === undefined || path === null) return item;
  const keys = str(path).split('.');
  return keys.reduce<Value>((at, key) => attributeOf(at, /^\d+$/.test(key) ? BigInt(key) : key), item);
}

function sortKey(item: Value, isCaseSensitive: Value, path?: Value): Value {
  const key = follow(item, path);
  return typeof key === 'string' && !isTrue(isCaseSensitive) ? key.toLowerCase() : key;
}

function sorted(items: Value, isReversed: Value, isCaseSensitive: Value, path: Value): Value[] {
  const order = (a: Value, b: Value): number =>
    compare(sortKey(a, isCaseSensitive, path), sortKey(b, isCaseSensitive, path));
  return itemsOf(items).sort(isTrue(isReversed) ? (a, b) => order(b, a) : order);
}

function selecting(wanted: boolean, hasPath: boolean): Callable {
  return ([items, ...rest]) => {
    const path = hasPath ? rest.shift() : undefined;
    const [test, other] = rest;
    return itemsOf(items).filter((item) => {
      const value = follow(item, path);
      return wanted === (test === undefined ? isTrue(value) : passesTest(str(test), value, other));
    });
  };
}

function toInteger(value: Value, otherwise: Value = 0n, base: Value = 10n): Value {
  if (isNumeric(value)) return typeof value === 'number' ? BigInt(Math.trunc(value)) : BigInt(value);
  const [, minus, digits] = /^(-?)\+?(.*)$/s.exec(str(value).trim().toLowerCase()) ?? [];
  const prefix = RADIX_PREFIXES[str(base)] ?? '';
  if (base === 10n && /^0[box]/.test(digits)) return otherwise;
  try {
    const magnitude = BigInt(digits.startsWith(prefix) ? digits.replace(/\.\d*$/, '') : prefix + digits);
    return digits === '' ? otherwise : minus ? -magnitude : magnitude;
  } catch {
    return otherwise;
  }
}

const textFilter = (method: string, parameters = 's'): Callable =>
  callable(parameters, (text, ...args) => STRING_METHODS[method](str(text), ...args));
const length = callable('value', (value) => BigInt(itemsOf(value).length));
const withDefault = callable('value default_value boolean', (value, otherwise = '', isBoolean) =>
  (isTrue(isBoolean) ? isTrue(value) : value !== undefined) ? value : otherwise,
);
const extreme = (isReversed: boolean): Callable =>
  callable('value case_sensitive attribute', (items, ...key) => sorted(items, isReversed, key[0], key[1])[0]);

const FILTERS: Record<string, Callable> = {
  upper: textFilter('upper'),
  lower: textFilter('lower'),
  capitalize: textFilter('capitalize'),
  title: ([text]) => str(text).replace(/[^-\s({[<]+/g, (word) => str(STRING_METHODS.capitalize(word))),
  trim: textFilter('strip', 'value chars'),
  replace: textFilter('replace', 's old new count'),
  format: ([format, ...args], named) => percentFormat(str(format), named.size > 0 ? named : tuple(args)),
  indent: callable('s width first blank', (text, width = 4n, first, blank) => {
    const margin = typeof width === 'string' ? width : ' '.repeat(numberOf(width));
    const lines = str(text).split('\n');
    return lines
      .map((line, index) => (isTrue(index === 0 ? first : line || blank) ? margin + line : line))
      .join('\n');
  }),
  string: callable('value', str),
  safe: callable('value', str),
  int: callable('value default base', toInteger),
  float: callable('value default', (value, otherwise = 0) => {
    const number = isNumeric(value) ? Number(value) : Number(str(value) || NaN);
    return Number.isNaN(number) ? otherwise : number;
  }),
  abs: ([value]) => (numberOf(value) < 0 ? OPERATORS['-'](0n, value) : value),
  length,
  count: length,
  default: withDefault,
  d: withDefault,
  list: callable('value', itemsOf),
  items: ([dict]) => (dict === undefined ? [] : pairsOf(dict)),
  first: ([items]) => itemsOf(items).at(0),
  last: ([items]) => itemsOf(items).at(-1),
  reverse: ([value]) =>
    typeof value === 'string' ? [...value].reverse().join('') : itemsOf(value).reverse(),
  join: callable('value d attribute', (items, separator, path) =>
    itemsOf(items)
      .map((item) => str(follow(item, path)))
      .join(str(separator)),
  ),
  sum: callable('iterable attribute start', (items, path, start = 0n) =>
    itemsOf(items).reduce<Value>((sum, item) => OPERATORS['+'](sum, follow(item, path)), start),
  ),
  min: extreme(false),
  max: extreme(true),
  sort: callable('value reverse case_sensitive attribute', sorted),
  dictsort: callable('value case_sensitive by reverse', (dict, isCaseSensitive, by, isReversed) =>
    sorted(pairsOf(dict), isReversed, isCaseSensitive, by === 'value' ? 1n : 0n),
  ),
  unique: callable('value case_sensitive attribute', (items, isCaseSensitive, path) => {
    const keys = itemsOf(items).map((item) => sortKey(item, isCaseSensitive, path));
    return itemsOf(items).filter(
      (_item, index) => keys.findIndex((key) => equals(key, keys[index])) === index,
    );
  }),
  map: ([items, filter, ...args], named) =>
    itemsOf(items).map((item) => {
      if (filter !== undefined) return applyFilter(str(filter), [item, ...args], named);
      const value = follow(item, named.get('attribute'));
      return value === undefined ? named.get('default') : value;
    }),
  select: selecting(true, false),
  reject: selecting(false, false),
  selectattr: selecting(true, true),
  rejectattr: selecting(false, true),
};

export function applyFilter(name: string, args: Value[], named: Dict): Value {
  return find(FILTERS, 'filter', name)(args, named);
}

const entriesOf = ([first]: Value[], named: Dict): [Value, Value][] => [
  ...(first instanceof Map ? first : []),
  ...named,
];

export const GLOBALS: Dict = dictOf({
  True: true,
  False: false,
  None: null,
  dict: (args, named) => new Map(entriesOf(args, named)),
  namespace: (args, named) => new Namespace(entriesOf(args, named)),
  range(args) {
    const [start, stop, step = 1] = (args.length === 1 ? [0n, ...args] : args).map(numberOf);
    const count = Math.ceil((stop - start) / step);
    if (!(count <= MAX_RANGE)) throw new Error(`a range has a limit of ${MAX_RANGE} numbers`);
    return Array.from({ length: count }, (_, index) => BigInt(start + index * step));
  },
});
