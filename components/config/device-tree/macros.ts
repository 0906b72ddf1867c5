// The C preprocessor's macros, with and without parameters.
import { MAX_DEPTH } from './tree-node.js';

const TOKEN = /"(?:[^"\\]|\\.)*"?|'(?:[^'\\\n]|\\.){1,4}'|\w+|##|\s+|./gs;
const MAX_EXPANDED_BYTES = 4 * 1024 * 1024;

interface Macro {
  readonly parameters?: readonly string[];
  readonly body: readonly string[];
}

const tokensOf = (text: string): string[] => text.match(TOKEN) ?? [];
const isSpace = (token?: string): boolean => token?.trim() === '';

/** The arguments of a call whose name is just before `start`, and the index of its closing parenthesis. */
function argumentsAt(tokens: readonly string[], start: number): { args: string[]; end: number } | undefined {
  let at = isSpace(tokens[start]) ? start + 1 : start;
  if (tokens[at] !== '(') return undefined;
  const args = [''];
  for (let depth = 1; ++at < tokens.length;) {
    const token = tokens[at];
    depth += token === '(' ? 1 : token === ')' ? -1 : 0;
    if (depth > MAX_DEPTH) throw new Error(`parentheses nest deeper than the limit of ${MAX_DEPTH}`);
    if (depth === 0) return { args: args.map((text) => text.trim()), end: at };
    if (token === ',' && depth === 1) args.push('');
    else args[args.length - 1] += isSpace(token) ? ' ' : token;
  }
  throw new Error(`the arguments of ${tokens[start - 1]} have no closing ")"`);
}

/** Its methods throw an Error whose message is the problem. */
export class Macros {
  private readonly macros = new Map<string, Macro>();
  private expandedBytes = 0;
  private counter = 0;

  has(name: string): boolean {
    return this.macros.has(name);
  }

  /** `definition` is what follows `#define`. */
  define(definition: string): void {
    const [, name, list, body] = /^([a-z_]\w*)(?:\(([^)]*)\))?(.*)$/is.exec(definition) ?? [];
    if (!name) throw new Error('#define needs a name');
    const parameters = list
      ?.split(',')
      .map((parameter) => parameter.trim().replace(/^\.\.\.$/, '__VA_ARGS__'));
    this.macros.set(name, { parameters, body: tokensOf(body.trim()) });
  }

  remove(name: string): void {
    this.macros.delete(name);
  }

  /** Replaces the macros in `text`, which keeps its number of lines. `onLine` hears of each line passed. */
  expand(text: string, onLine?: () => void, active: readonly string[] = []): string {
    if (this.macros.size === 0) return text;
    if (active.length > MAX_DEPTH) throw new Error(`macros nest deeper than the limit of ${MAX_DEPTH}`);
    const tokens = tokensOf(text);
    let output = '';
    for (let at = 0; at < tokens.length; at++) {
      const name = tokens[at];
      const macro = active.includes(name) ? undefined : this.macros.get(name);
      const call = macro?.parameters && argumentsAt(tokens, at + 1);
      const lineEnds = (call ? tokens.slice(at, call.end).join('') : name).replace(/[^\n]+/g, '');
      if (macro && (call || !macro.parameters)) {
        output +=
          this.expand(this.substitute(name, macro, call?.args ?? [], active), undefined, [...active, name]) +
          lineEnds;
        at = call?.end ?? at;
      } else {
        output += name === '__COUNTER__' ? this.counter++ : name;
      }
      for (let count = lineEnds.length; count > 0; count--) onLine?.();
    }
    return output;
  }

  private substitute(
    name: string,
    { parameters = [], body }: Macro,
    args: string[],
    active: readonly string[],
  ): string {
    if (parameters.at(-1) === '__VA_ARGS__') args.push(args.splice(parameters.length - 1).join(', '));
    if (args.length !== parameters.length)
      throw new Error(`${name} takes ${parameters.length} arguments, not ${args.length}`);
    const beside = (at: number, step: number): string =>
      body[isSpace(body[at + step]) ? at + 2 * step : at + step];
    const pieces = body.map((token, at) => {
      const isPasted = beside(at, -1) === '##' || beside(at, 1) === '##';
      if (token === '##' || (isSpace(token) && isPasted)) return '';
      if (token === '#' && parameters.includes(body[at + 1])) return '';
      const argument = args[parameters.indexOf(token)] as string | undefined;
      if (argument === undefined) return token;
      this.charge(argument.length);
      if (body[at - 1] === '#') return JSON.stringify(argument);
      return isPasted ? argument : this.expand(argument, undefined, [...active, '']);
    });
    // Each use has a cost of its own, so that macros which expand to nothing are bounded too.
    this.charge(pieces.length + body.join('').length + 16);
    return pieces.join('');
  }

  private charge(bytes: number): void {
    this.expandedBytes += bytes;
    if (this.expandedBytes > MAX_EXPANDED_BYTES)
      throw new Error(`macros expand past the limit of ${MAX_EXPANDED_BYTES} bytes`);
  }
}
