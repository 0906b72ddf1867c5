import { attributeOf } from './attributes.js';
import { applyFilter, passesTest } from './built-ins.js';
import { OPERATORS, slice } from './operators.js';
import type { Arguments, Expression, Statement } from './syntax.js';
import { type Callable, type Dict, isTrue, str, tuple, type Value } from './value.js';

/** Where an expression stands: its variables, and the means to run the statements that it holds. */
export interface Surroundings {
  lookUp(name: string): Value;
  capture(body: Statement): string;
  macro(parameters: Arguments, body: Statement): Callable;
}

/** The text of a name or of a chain of attributes, for messages. */
export function spell(node: Expression): string {
  if (node.typename === 'Symbol' || node.typename === 'Literal') return str(node.value);
  return node.typename === 'LookupVal' ? `${spell(node.target)}.${spell(node.val)}` : '(…)';
}

export function evaluate(node: Expression, surroundings: Surroundings): Value {
  const valueOf = (child?: Expression): Value => child && evaluate(child, surroundings);
  function defined(child: Expression): Value {
    const value = valueOf(child);
    if (value === undefined) throw new Error(`${spell(child)} is not defined`);
    return value;
  }
  function argumentsOf({ children }: Arguments): [Value[], Dict] {
    const pairs = children.flatMap((child) => (child.typename === 'KeywordArgs' ? child.children : []));
    return [
      children.filter((child) => child.typename !== 'KeywordArgs').map(valueOf),
      new Map(pairs.map(({ key, value }) => [spell(key), valueOf(value)])),
    ];
  }

  switch (node.typename) {
    case 'Literal':
    case 'TemplateData':
      return node.value;
    case 'Symbol':
      return surroundings.lookUp(node.value);
    case 'Group':
      return node.children.length === 1 ? valueOf(node.children[0]) : tuple(node.children.map(valueOf));
    case 'Array':
      return node.children.map(valueOf);
    case 'Dict':
      return new Map(node.children.map(({ key, value }) => [valueOf(key), valueOf(value)]));
    case 'LookupVal':
      return attributeOf(defined(node.target), valueOf(node.val));
    case 'Slice': {
      const [start, stop, step] = node.bounds.map(valueOf);
      return slice(defined(node.target), start, stop, step);
    }
    case 'FunCall': {
      const callee = defined(node.name);
      if (typeof callee !== 'function') throw new Error(`${spell(node.name)} cannot be called`);
      return callee(...argumentsOf(node.args));
    }
    case 'Filter':
      return applyFilter(node.name.value, ...argumentsOf(node.args));
    case 'Test': {
      const [[value, other]] = argumentsOf(node.args);
      return passesTest(node.name.value, value, other);
    }
    case 'InlineIf':
      return valueOf(isTrue(valueOf(node.cond)) ? node.body : node.else_);
    case 'Not':
      return !isTrue(valueOf(node.target));
    case 'Neg':
    case 'Pos':
      return OPERATORS[node.typename === 'Neg' ? '-' : '+'](0n, defined(node.target));
    case 'And':
    case 'Or': {
      const left = valueOf(node.left);
      return isTrue(left) === (node.typename === 'And') ? valueOf(node.right) : left;
    }
    case 'In':
      return OPERATORS.in(valueOf(node.left), valueOf(node.right));
    case 'Operation': {
      const operand = node.sign === '~' || node.sign === '%' ? valueOf : defined;
      return OPERATORS[node.sign](operand(node.left), operand(node.right));
    }
    case 'Compare': {
      let left = valueOf(node.expr);
      return node.ops.every(({ type, expr }) => passesTest(type, left, (left = valueOf(expr))));
    }
    case 'Capture':
      return surroundings.capture(node.body);
    case 'Caller':
      return surroundings.macro(node.args, node.body);
  }
}
