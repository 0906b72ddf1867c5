// C's integer expressions in 64 bits: unsigned in cells, and signed in #if.
import { type Scanner, unescape } from './scanner.js';
import { MAX_DEPTH } from './tree-node.js';

type Operation = (a: bigint, b: bigint) => bigint | boolean;

const BINARY = /\|\||&&|<<|>>|[<>=!]=|[-+*/%&|^<>]/y;
/** From the loosest binding to the tightest. */
const LEVELS: readonly Partial<Record<string, Operation>>[] = [
  { '||': (a, b) => a !== 0n || b !== 0n },
  { '&&': (a, b) => a !== 0n && b !== 0n },
  { '|': (a, b) => a | b },
  { '^': (a, b) => a ^ b },
  { '&': (a, b) => a & b },
  { '==': (a, b) => a === b, '!=': (a, b) => a !== b },
  { '<': (a, b) => a < b, '>': (a, b) => a > b, '<=': (a, b) => a <= b, '>=': (a, b) => a >= b },
  { '<<': (a, b) => (b >= 0n && b < 64n ? a << b : 0n), '>>': (a, b) => (b >= 0n && b < 64n ? a >> b : 0n) },
  { '+': (a, b) => a + b, '-': (a, b) => a - b },
  { '*': (a, b) => a * b, '/': (a, b) => a / b, '%': (a, b) => a % b },
];

function readLiteral(scanner: Scanner): bigint {
  const character = scanner.take(/'((?:[^'\\\n]|\\.){1,4})'/y);
  if (character !== undefined) {
    const bytes = unescape(character);
    return bytes.length === 1 ? BigInt(bytes[0]) : scanner.fail(`'${character}' is not one character`);
  }
  const name = scanner.take(/[a-z_]\w*/iy);
  if (name) scanner.fail(`${name} is not a number; define it, or include the file that does`);
  const written = scanner.expect(/\d\w{0,80}/y, 'a number');
  const [, digits] =
    /^(0x[\da-f]+|0[0-7]*|[1-9]\d*)u?l{0,2}$/i.exec(written) ?? scanner.fail(`${written} is not a number`);
  const value = BigInt(digits.replace(/^0(?=\d)/, '0o'));
  return value < 2n ** 64n ? value : scanner.fail(`${written} does not fit in 64 bits`);
}

/** Reads a literal, or an expression in parentheses. */
export function readInteger(scanner: Scanner, isSigned = false): bigint {
  const wrap = (value: bigint | boolean): bigint =>
    isSigned ? BigInt.asIntN(64, BigInt(value)) : BigInt.asUintN(64, BigInt(value));

  function primary(depth: number): bigint {
    if (!scanner.take('(')) return wrap(readLiteral(scanner));
    const value = conditional(depth + 1);
    scanner.expect(')');
    return value;
  }
  function unary(depth: number): bigint {
    if (depth > MAX_DEPTH) scanner.fail(`an expression nests deeper than the limit of ${MAX_DEPTH}`);
    const sign = scanner.take(/[-+~!]/y);
    if (!sign) return primary(depth);
    const value = unary(depth + 1);
    return wrap(sign === '-' ? -value : sign === '~' ? ~value : sign === '!' ? value === 0n : value);
  }
  function binary(loosest: number, depth: number): bigint {
    let left = unary(depth);
    for (;;) {
      const before = scanner.offset;
      const sign = scanner.take(BINARY) ?? '';
      const level = LEVELS.findIndex((operations) => sign in operations);
      const operation = LEVELS[level]?.[sign];
      if (!operation || level < loosest) {
        scanner.offset = before;
        return left;
      }
      const right = binary(level + 1, depth);
      if (right === 0n && (sign === '/' || sign === '%')) scanner.fail('this divides by zero');
      left = wrap(operation(left, right));
    }
  }
  function conditional(depth: number): bigint {
    const condition = binary(0, depth);
    if (!scanner.take('?')) return condition;
    const whenTrue = conditional(depth + 1);
    scanner.expect(':');
    const whenFalse = conditional(depth + 1);
    return condition === 0n ? whenFalse : whenTrue;
  }
  return primary(0);
}
