// Nunjucks parses the templates. Where its grammar departs from Jinja2's, a subclass puts that right.
import { messageOf, TrustwireError } from '../../../components/common/error.js';
import { importOptional } from '../../../components/common/optional-package.js';
import type { Arguments, Expression, Name, Statement } from './syntax.js';
import { followJinja, type Token, type Tokenizer } from './tokenizer.js';

interface NunjucksParser {
  peekToken(): Token | null;
  nextToken(): Token | null;
  expect(type: string): Token;
  skip(type: string): boolean;
  skipSymbol(name: string): boolean;
  skipValue(type: string, value: string): boolean;
  parseAsRoot(): Statement;
  parseExpression(): Expression;
  parseInlineIf(): Expression;
  parseOr(): Expression;
  parseConcat(): Expression;
  parseUnary(): Expression;
  parsePrimary(withoutPostfix?: boolean): Expression;
  parsePostfix(node: Expression): Expression;
  parseFilter(node: Expression): Expression;
  parseSignature(): Arguments;
}

type ParserClass = new (tokens: Tokenizer) => NunjucksParser;

interface Nunjucks {
  readonly parser: { readonly Parser: ParserClass };
  readonly lexer: { lex(source: string, options: { trimBlocks: boolean }): Tokenizer };
}

/** From the loosest binding to the tightest. */
const PRECEDENCE = [['+', '-'], ['~'], ['*', '/', '//', '%'], ['**']];
const STARTS_OF_TEST_ARGUMENT = [
  'symbol',
  'string',
  'int',
  'float',
  'boolean',
  'none',
  'left-bracket',
  'left-curly',
];

function jinjaGrammar(Parser: ParserClass): ParserClass {
  return class extends Parser {
    override parseInlineIf(): Expression {
      const body = this.parseOr();
      if (!this.skipSymbol('if')) return body;
      const cond = this.parseOr();
      return {
        typename: 'InlineIf',
        body,
        cond,
        else_: this.skipSymbol('else') ? this.parseInlineIf() : undefined,
      };
    }

    override parseConcat(level = 0): Expression {
      if (level === PRECEDENCE.length) return this.parseUnary();
      let left = this.parseConcat(level + 1);
      for (;;) {
        const sign = PRECEDENCE[level].find((one) => this.skipValue(one === '~' ? 'tilde' : 'operator', one));
        if (!sign) return left;
        left = { typename: 'Operation', sign, left, right: this.parseConcat(level + 1) };
      }
    }

    override parsePrimary(withoutPostfix?: boolean): Expression {
      const type = this.peekToken()?.type;
      if (type !== 'int' && type !== 'float') return super.parsePrimary(withoutPostfix);
      return { typename: 'Literal', value: (type === 'int' ? BigInt : Number)(this.expect(type).value) };
    }

    override parsePostfix(target: Expression): Expression {
      if (!target) throw new Error('a value is missing');
      if (this.peekToken()?.type === 'left-paren') {
        return this.parsePostfix({ typename: 'FunCall', name: target, args: this.parseSignature() });
      }
      if (this.skip('left-bracket')) return this.parsePostfix(this.parseSubscript(target));
      if (!this.skipValue('operator', '.')) return target;
      const key =
        this.peekToken()?.type === 'int' ? BigInt(this.expect('int').value) : this.expect('symbol').value;
      return this.parsePostfix({ typename: 'LookupVal', target, val: { typename: 'Literal', value: key } });
    }

    parseSubscript(target: Expression): Expression {
      const bounds: (Expression | undefined)[] = [];
      do {
        const isOmitted = ['colon', 'right-bracket'].includes(this.peekToken()?.type ?? '');
        bounds.push(isOmitted ? undefined : this.parseExpression());
      } while (this.skip('colon'));
      this.expect('right-bracket');
      const [val] = bounds;
      return val && bounds.length === 1
        ? { typename: 'LookupVal', target, val }
        : { typename: 'Slice', target, bounds };
    }

    /** A test binds as tightly as a filter, and may take one argument without parentheses. */
    override parseFilter(value: Expression): Expression {
      const isTest = this.skipSymbol('is');
      if (!isTest && !this.skip('pipe')) return value;
      const isNegated = isTest && this.skipSymbol('not');
      const name: Name = { typename: 'Symbol', value: this.nextToken()?.value ?? '' };
      const { type = '', value: word = '' } = this.peekToken() ?? {};
      const isKeyword = type === 'symbol' && ['and', 'or', 'else', 'if'].includes(word);
      const children: Arguments['children'][number][] = [value];
      if (type === 'left-paren') children.push(...this.parseSignature().children);
      else if (isTest && STARTS_OF_TEST_ARGUMENT.includes(type) && !isKeyword)
        children.push(this.parsePrimary());
      const node: Expression = { typename: isTest ? 'Test' : 'Filter', name, args: { children } };
      return this.parseFilter(isNegated ? { typename: 'Not', target: node } : node);
    }
  };
}

export type ParseTemplate = (source: string, file: string) => Statement;

export async function loadParser(): Promise<ParseTemplate> {
  const module = await importOptional('nunjucks', 'The manifest tool', () => import('nunjucks'));
  const { parser, lexer } = module.default as unknown as Nunjucks;
  const JinjaParser = jinjaGrammar(parser.Parser);
  return (source, file) => {
    const tokens = followJinja(lexer.lex(source, { trimBlocks: true }), source);
    try {
      return new JinjaParser(tokens).parseAsRoot();
    } catch (error) {
      const isCutShort = error instanceof TypeError;
      const problem = isCutShort ? 'a tag is not closed' : messageOf(error).replace(/^\w+: /, '');
      throw new TrustwireError(
        'INVALID_ARGUMENT',
        `${file}:${tokens.lineno + 1}: this template cannot be read (${problem}).`,
      );
    }
  };
}
