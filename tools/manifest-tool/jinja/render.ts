// Runs a template's syntax tree by Jinja2's rules. Nunjucks's own compiler would apply JavaScript's:
// an empty list would be true, and a `set` inside a loop would outlive it.
import { messageOf, TrustwireError } from '../../../components/common/error.js';
import { GLOBALS } from './built-ins.js';
import { evaluate, spell, type Surroundings } from './expression.js';
import { loadParser } from './parser.js';
import type { Arguments, Expression, Statement } from './syntax.js';
import { type Callable, type Dict, dictOf, isTrue, itemsOf, Namespace, str, type Value } from './value.js';

const MAX_DEPTH = 200;

export interface TemplateSource {
  readonly file: string;
  readonly text: string;
}

/** Finds a template by the name that another one gives it. */
export type FindTemplate = (name: string) => TemplateSource | undefined;
export type Render = (template: TemplateSource, variables: Dict) => string;

interface Engine {
  readonly find: FindTemplate;
  parse(template: TemplateSource): Statement;
  depth: number;
}

function loopVariable(items: Value[], index: number): Dict {
  return dictOf({
    index: BigInt(index + 1),
    index0: BigInt(index),
    revindex: BigInt(items.length - index),
    revindex0: BigInt(items.length - index - 1),
    length: BigInt(items.length),
    first: index === 0,
    last: index === items.length - 1,
    previtem: items[index - 1],
    nextitem: items[index + 1],
    cycle: (choices) => choices[index % choices.length],
  });
}

class Scope implements Surroundings {
  /** `layers` holds the variables, from the innermost scope to the outermost. */
  constructor(
    private readonly engine: Engine,
    private readonly file: string,
    private readonly layers: readonly Dict[],
  ) {}

  lookUp(name: string): Value {
    return this.layers.find((layer) => layer.has(name))?.get(name);
  }

  capture(body: Statement): string {
    return this.inner().run(body);
  }

  macro({ children }: Arguments, body: Statement): Callable {
    const parameters = children.flatMap<{ key: Expression; value?: Expression }>((child) =>
      child.typename === 'KeywordArgs' ? child.children : { key: child },
    );
    return (args, named) => {
      const scope = this.inner(new Map(named));
      parameters.forEach(({ key, value }, index) => {
        if (named.has(spell(key))) return;
        scope.assign(key, index < args.length ? args[index] : value && evaluate(value, scope));
      });
      return scope.run(body);
    };
  }

  run(node: Statement | null | undefined): string {
    if (!node) return '';
    try {
      if (++this.engine.depth > MAX_DEPTH) throw new Error(`tags nest deeper than the limit of ${MAX_DEPTH}`);
      return this.execute(node);
    } catch (error) {
      if (error instanceof TrustwireError) throw error;
      throw new TrustwireError(
        'INVALID_ARGUMENT',
        `${this.file}:${(node.lineno ?? 0) + 1}: ${messageOf(error)}.`,
      );
    } finally {
      this.engine.depth--;
    }
  }

  private execute(node: Statement): string {
    switch (node.typename) {
      case 'Root':
      case 'NodeList':
        return node.children.map((child) => this.run(child)).join('');
      case 'Output':
        return node.children.map((child) => str(evaluate(child, this))).join('');
      case 'If':
        return this.run(isTrue(evaluate(node.cond, this)) ? node.body : node.else_);
      case 'For':
        return this.loop(node);
      case 'Include':
        return this.runTemplate(node.template, this.layers, node.ignoreMissing).text;
      case 'Set': {
        const [first, second] = node.targets;
        const target: Expression = second ? { typename: 'Array', children: node.targets } : first;
        this.assign(target, evaluate(node.value ?? node.body, this));
        return '';
      }
      case 'Macro':
        this.assign(node.name, this.macro(node.args, node.body));
        return '';
      case 'Import':
      case 'FromImport': {
        const { variables } = this.runTemplate(
          node.template,
          node.withContext ? this.layers : this.layers.slice(-1),
        );
        if (node.typename === 'Import') this.assign(node.target, variables);
        for (const name of node.typename === 'Import' ? [] : node.names.children) {
          if (name.typename === 'Pair') this.assign(name.value, variables.get(spell(name.key)));
          else this.assign(name, variables.get(name.value));
        }
        return '';
      }
      default:
        throw new Error(`the tag "${(node as Statement).typename.toLowerCase()}" is not supported`);
    }
  }

  private inner(variables: Dict = new Map()): Scope {
    return new Scope(this.engine, this.file, [variables, ...this.layers]);
  }

  private assign(target: Expression, value: Value): void {
    if (target.typename === 'Symbol') {
      this.layers[0].set(target.value, value);
    } else if (target.typename === 'Array') {
      const items = itemsOf(value);
      if (items.length !== target.children.length) {
        throw new Error(`${items.length} values do not fit ${target.children.length} names`);
      }
      target.children.forEach((child, index) => this.assign(child, items[index]));
    } else {
      const holder = target.typename === 'LookupVal' && evaluate(target.target, this);
      if (!(holder instanceof Namespace) || target.typename !== 'LookupVal') {
        throw new Error(`${spell(target)} cannot be set, as it is not in a namespace()`);
      }
      holder.set(spell(target.val), value);
    }
  }

  private loop({ name, arr, body, else_ }: Extract<Statement, { typename: 'For' }>): string {
    const scopeOf = (item: Value, variables?: Dict): Scope => {
      const scope = this.inner(variables);
      scope.assign(name, item);
      return scope;
    };
    // Nunjucks reads the filter of `for x in list if condition` as a conditional expression.
    const items =
      arr.typename === 'InlineIf' && !arr.else_
        ? itemsOf(evaluate(arr.body, this)).filter((item) => isTrue(evaluate(arr.cond, scopeOf(item))))
        : itemsOf(evaluate(arr, this));
    if (items.length === 0) return this.inner().run(else_);
    return items
      .map((item, index) => scopeOf(item, dictOf({ loop: loopVariable(items, index) })).run(body))
      .join('');
  }

  private runTemplate(
    name: Expression,
    layers: readonly Dict[],
    mayBeMissing = false,
  ): { text: string; variables: Dict } {
    const wanted = str(evaluate(name, this));
    const template = this.engine.find(wanted);
    if (!template && !mayBeMissing) throw new Error(`the template ${wanted} does not exist`);
    const variables: Dict = new Map();
    const text =
      template &&
      new Scope(this.engine, template.file, [variables, ...layers]).run(this.engine.parse(template));
    return { text: text ?? '', variables };
  }
}

export async function createRenderer(find: FindTemplate, globals: Dict = new Map()): Promise<Render> {
  const parse = await loadParser();
  const trees = new Map<string, Statement>();
  const engine: Engine = {
    find,
    depth: 0,
    parse({ file, text }) {
      const tree = trees.get(text) ?? parse(text, file);
      trees.set(text, tree);
      return tree;
    },
  };
  const outermost = new Map([...GLOBALS, ...globals]);
  return (template, variables) =>
    new Scope(engine, template.file, [new Map(variables), outermost]).run(engine.parse(template));
}
