// The items of a value, and the methods of Python's str, list and dict.
import { braceFormat } from './format.js';
import {
  callable,
  type Dict,
  equals,
  itemsOf,
  Namespace,
  numberOf,
  pairsOf,
  str,
  type Value,
} from './value.js';

type Methods<Self> = Record<string, (self: Self, ...args: Value[]) => Value>;

const affixes = (value: Value): string[] => (Array.isArray(value) ? value.map(str) : [str(value)]);

function strip(text: string, characters: Value, sides: 'start' | 'end' | 'both'): string {
  const isStripped = (character: string): boolean =>
    typeof characters === 'string' ? characters.includes(character) : /\s/.test(character);
  let [start, end] = [0, text.length];
  while (sides !== 'end' && start < end && isStripped(text[start])) start++;
  while (sides !== 'start' && start < end && isStripped(text[end - 1])) end--;
  return text.slice(start, end);
}

function split(text: string, separator: string, most: Value): string[] {
  const parts = text.split(separator);
  const count = numberOf(most ?? -1n);
  return count < 0 || count >= parts.length
    ? parts
    : [...parts.slice(0, count), parts.slice(count).join(separator)];
}

const capitalize = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1).toLowerCase();

export const STRING_METHODS: Methods<string> = {
  upper: (text) => text.toUpperCase(),
  lower: (text) => text.toLowerCase(),
  capitalize,
  title: (text) => text.replace(/\p{L}+/gu, capitalize),
  strip: (text, characters) => strip(text, characters, 'both'),
  lstrip: (text, characters) => strip(text, characters, 'start'),
  rstrip: (text, characters) => strip(text, characters, 'end'),
  startswith: (text, prefix) => affixes(prefix).some((one) => text.startsWith(one)),
  endswith: (text, suffix) => affixes(suffix).some((one) => text.endsWith(one)),
  replace: (text, old, replacement, most) => split(text, str(old), most).join(str(replacement)),
  split: (text, separator, most) =>
    typeof separator === 'string'
      ? split(text, separator, most)
      : split(text.trim().replace(/\s+/g, ' '), ' ', most).filter(Boolean),
  join: (text, items) => itemsOf(items).map(str).join(text),
  find: (text, part) => BigInt(text.indexOf(str(part))),
  count: (text, part) => BigInt(text.split(str(part)).length - 1),
  isdigit: (text) => /^\d+$/.test(text),
  ljust: (text, width, fill) => text.padEnd(numberOf(width), str(fill ?? ' ')),
  rjust: (text, width, fill) => text.padStart(numberOf(width), str(fill ?? ' ')),
  zfill: (text, width) => text.padStart(numberOf(width), '0'),
};

const LIST_METHODS: Methods<Value[]> = {
  append(list, item) {
    list.push(item);
    return null;
  },
  extend(list, items) {
    list.push(...itemsOf(items));
    return null;
  },
  pop: (list, index) => list.splice(numberOf(index ?? -1n), 1)[0],
  count: (list, wanted) => BigInt(list.filter((item) => equals(item, wanted)).length),
  index(list, wanted) {
    const index = list.findIndex((item) => equals(item, wanted));
    if (index < 0) throw new Error(`${str(wanted)} is not in the list`);
    return BigInt(index);
  },
};

const DICT_METHODS: Methods<Dict> = {
  get: (dict, key, otherwise = null) => (dict.has(key) ? dict.get(key) : otherwise),
  keys: (dict) => [...dict.keys()],
  values: (dict) => [...dict.values()],
  items: pairsOf,
  update(dict, other) {
    for (const [key, value] of pairsOf(other)) dict.set(key, value);
    return null;
  },
};

function bind<Self>(methods: Methods<Self>, self: Self, name: string): Value {
  return Object.hasOwn(methods, name) ? callable('', (...args) => methods[name](self, ...args)) : undefined;
}

/** What `target.key` and `target[key]` give: the item, or else the method. */
export function attributeOf(target: Value, key: Value): Value {
  if (target instanceof Map) {
    return target.has(key) || target instanceof Namespace
      ? target.get(key)
      : bind(DICT_METHODS, target, str(key));
  }
  if (typeof target !== 'string' && !Array.isArray(target)) return undefined;
  if (typeof key === 'bigint') return target.at(Number(key));
  if (Array.isArray(target)) return bind(LIST_METHODS, target, str(key));
  return key === 'format'
    ? (args, named) => braceFormat(target, args, named)
    : bind(STRING_METHODS, target, str(key));
}
