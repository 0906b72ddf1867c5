// Rewrites a built module so that it asks the probes before each statement, branch and value.
import type { AnyNode, Node } from 'acorn';
import { importOptional } from '../../../components/common/optional-package.js';
import type { Location } from '../fault.js';

const PURPOSE = 'A fault campaign';
const { parse } = await importOptional('acorn', PURPOSE, () => import('acorn'));
const { fullAncestor } = await importOptional('acorn-walk', PURPOSE, () => import('acorn-walk'));
const { default: MagicString } = await importOptional('magic-string', PURPOSE, () => import('magic-string'));

const PROBES = '__trustwireProbes';
const MOST_CODE_CHARACTERS = 100;

const LOOPS = /^(For|ForIn|ForOf|While|DoWhile)Statement$/;
/** A declaration cannot be skipped; its value is corrupted instead. */
const SKIPPABLE =
  /^(Expression|If|Switch|Return|Throw|Break|Continue|For|ForIn|ForOf|While|DoWhile)Statement$/;
const NO_DATA = /^(FunctionExpression|ArrowFunctionExpression|ClassExpression|BlockStatement)$/;

/** The source of a position in the built code, whose line and column count from 0. Undefined if it is no target. */
export type Locate = (line: number, column: number) => Omit<Location, 'id'> | undefined;

function conditionOf(node: AnyNode): Node | null | undefined {
  if (node.type === 'LogicalExpression') return node.operator === '??' ? undefined : node.left;
  return node.type !== 'SwitchCase' && 'test' in node ? node.test : undefined;
}

/** The values that a node stores, passes or returns. */
function valuesOf(node: AnyNode): (AnyNode | null | undefined)[] {
  switch (node.type) {
    case 'VariableDeclarator':
      return [node.init];
    case 'AssignmentExpression':
      return [node.right];
    case 'ReturnStatement':
      return [node.argument];
    case 'ArrowFunctionExpression':
      return [node.body];
    case 'CallExpression':
    case 'NewExpression':
      return node.arguments;
    case 'ArrayExpression':
      return node.elements;
    case 'Property':
    case 'PropertyDefinition':
      return [node.value];
    case 'SwitchStatement':
      return [node.discriminant];
    default:
      return [];
  }
}

function topLevelVariables(statements: readonly AnyNode[]): string[] {
  return statements
    .flatMap((node) => (node.type === 'VariableDeclaration' && node.kind === 'let' ? node.declarations : []))
    .flatMap(({ id }) => (id.type === 'Identifier' ? [id.name] : []));
}

/** Every loop gets a step counter, and what `locate` knows gets probes. */
export function instrument(code: string, locate: Locate): string {
  const program = parse(code, { ecmaVersion: 'latest', sourceType: 'module', locations: true });
  const output = new MagicString(code);
  const locations = new Map<string, Location>();

  // The walk comes to children first, so each wrapping goes outside the earlier ones.
  function wrap(node: Node, before: string, after: string): void {
    output.prependRight(node.start, before).appendLeft(node.end, after);
  }
  function probe(name: string, node: Node, around: (call: string) => [string, string]): void {
    const { line, column } = node.loc!.start;
    const source = locate(line - 1, column);
    if (!source) return;
    let id = `${name} ${source.file}:${source.line}:${source.column}`;
    while (locations.has(id)) id += '+';
    const text = code.slice(node.start, node.end).replace(/\s+/g, ' ');
    const shortened = text.length > MOST_CODE_CHARACTERS ? `${text.slice(0, MOST_CODE_CHARACTERS)}…` : text;
    locations.set(id, { id, ...source, code: shortened });
    wrap(node, ...around(`${PROBES}.${name}(${JSON.stringify(id)}`));
  }
  const throughProbe = (call: string): [string, string] => [`${call}, (`, '))'];

  fullAncestor(program, (node, _state, ancestors) => {
    const condition = conditionOf(node);
    if (condition) probe('branch', condition, throughProbe);
    for (const value of valuesOf(node)) {
      if (!value || value.type === 'SpreadElement' || NO_DATA.test(value.type)) continue;
      probe('value', value, throughProbe);
      if (node.type === 'Property' && node.shorthand)
        wrap(value, `${code.slice(value.start, value.end)}: `, '');
    }
    if (LOOPS.test(node.type) && 'body' in node) wrap(node.body as Node, `{ ${PROBES}.step(); `, ' }');
    const isFixed = 'directive' in node || ancestors.at(-2)?.type === 'LabeledStatement';
    if (SKIPPABLE.test(node.type) && !isFixed) probe('skip', node, (call) => [`{ if (!${call})) `, ' }']);
  });

  output.append(`\n${PROBES}.declare(${JSON.stringify([...locations.values()])});`);
  for (const name of topLevelVariables(program.body)) {
    output.append(`\n${PROBES}.variable(${name}, (__initial) => { ${name} = __initial; });`);
  }
  return output.toString();
}
