import { percentFormat } from './format.js';
import { compare, equals, isNumeric, itemsOf, numberOf, repr, str, type Value } from './value.js';

type Operator = (a: Value, b: Value) => Value;

function arithmetic(
  whole: (a: bigint, b: bigint) => Value,
  float: (a: number, b: number) => number,
): Operator {
  return (a, b) => {
    if (!isNumeric(a) || !isNumeric(b)) throw new Error(`${repr(a)} and ${repr(b)} are not both numbers`);
    return typeof a === 'number' || typeof b === 'number'
      ? float(Number(a), Number(b))
      : whole(BigInt(a), BigInt(b));
  };
}

function divide(a: Value, b: Value): number {
  if (numberOf(b) === 0) throw new Error('this divides by zero');
  return numberOf(a) / numberOf(b);
}

const floorRemainder = (a: bigint, b: bigint): bigint => ((a % b) + b) % b;
const add = arithmetic(
  (a, b) => a + b,
  (a, b) => a + b,
);
const multiply = arithmetic(
  (a, b) => a * b,
  (a, b) => a * b,
);
const remainder = arithmetic(floorRemainder, (a, b) => a - b * Math.floor(divide(a, b)));

function repeat(a: Value, b: Value): Value {
  if (isNumeric(a)) return isNumeric(b) ? multiply(a, b) : repeat(b, a);
  const times = Math.max(0, numberOf(b));
  return typeof a === 'string' ? a.repeat(times) : Array<Value[]>(times).fill(itemsOf(a)).flat();
}

/** Python's binary operators, by their signs. */
export const OPERATORS: Readonly<Record<string, Operator>> = {
  '+'(a, b) {
    if (typeof a === 'string' && typeof b === 'string') return a + b;
    if (typeof a === 'string' || typeof b === 'string') {
      throw new Error(`${repr(a)} and ${repr(b)} cannot be added, as only one is text`);
    }
    return Array.isArray(a) && Array.isArray(b) ? [...a, ...b] : add(a, b);
  },
  '-': arithmetic(
    (a, b) => a - b,
    (a, b) => a - b,
  ),
  '*': repeat,
  '/': divide,
  '//': arithmetic(
    (a, b) => (a - floorRemainder(a, b)) / b,
    (a, b) => Math.floor(divide(a, b)),
  ),
  '%': (a, b) => (typeof a === 'string' ? percentFormat(a, b) : remainder(a, b)),
  '**': arithmetic((a, b) => (b < 0n ? Number(a) ** Number(b) : a ** b), Math.pow),
  '~': (a, b) => str(a) + str(b),
  '==': equals,
  '!=': (a, b) => !equals(a, b),
  '<': (a, b) => compare(a, b) < 0,
  '<=': (a, b) => compare(a, b) <= 0,
  '>': (a, b) => compare(a, b) > 0,
  '>=': (a, b) => compare(a, b) >= 0,
  in: (a, b) => (typeof b === 'string' ? b.includes(str(a)) : itemsOf(b).some((item) => equals(item, a))),
};

export function slice(value: Value, start: Value, stop: Value, stride: Value): Value {
  const items = itemsOf(value);
  const step = numberOf(stride ?? 1n);
  if (step === 0) throw new Error('the step of a slice cannot be zero');
  const [low, high] = step > 0 ? [0, items.length] : [-1, items.length - 1];
  const position = (bound: Value, otherwise: number): number => {
    if (bound === undefined || bound === null) return otherwise;
    const index = numberOf(bound);
    return Math.min(high, Math.max(low, index < 0 ? index + items.length : index));
  };
  const end = position(stop, step > 0 ? high : low);
  const taken: Value[] = [];
  for (let at = position(start, step > 0 ? low : high); step > 0 ? at < end : at > end; at += step) {
    taken.push(items[at]);
  }
  return typeof value === 'string' ? taken.map(str).join('') : taken;
}
