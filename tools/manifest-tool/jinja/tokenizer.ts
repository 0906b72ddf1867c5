export interface Token {
  readonly type: string;
  readonly value: string;
  readonly lineno: number;
}

/** The part of nunjucks's tokenizer that is used here. */
export interface Tokenizer {
  readonly index: number;
  readonly lineno: number;
  in_code: boolean;
  forwardN(count: number): void;
  nextToken(): Token | null;
}

/** Has a nunjucks tokenizer read as Jinja2 does with `trim_blocks` and `lstrip_blocks`. */
export function followJinja(tokens: Tokenizer, source: string): Tokenizer {
  const nunjucksToken = tokens.nextToken.bind(tokens);

  function match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = tokens.index;
    return pattern.exec(source);
  }
  function take(type: string, length: number, value: string): Token {
    const token = { type, value, lineno: tokens.lineno };
    tokens.forwardN(length);
    return token;
  }

  function insideTag(): Token | null {
    const number = match(/0[box][\da-f_]+|\d[\d_]*(\.\d+)?(e[-+]?\d+)?/iy);
    if (number)
      return take(number[1] || number[2] ? 'float' : 'int', number[0].length, number[0].replaceAll('_', ''));
    // Read here because nunjucks takes `null` for a constant, and `r/` for a regular expression.
    const name = match(/(?!(?:true|false|none)\b)[a-z_]\w*/iy);
    if (name) return take('symbol', name[0].length, name[0]);
    if (match(/,\s*[\]}]/y)) return take('whitespace', 1, ' ');
    if (!match(/\+%\}/y)) return nunjucksToken();
    tokens.in_code = false;
    return take('block-end', 3, '%}');
  }

  function outsideTag(): Token | null {
    const end = match(/\{[{%#]/g)?.index ?? source.length;
    if (end > tokens.index) {
      const lineStart = source.lastIndexOf('\n', end - 1) + 1;
      const isIndentOfTag =
        /^[ \t]*$/.test(source.slice(lineStart, end)) && /^\{[%#](?!\+)/.test(source.slice(end, end + 3));
      return take('data', end - tokens.index, source.slice(tokens.index, isIndentOfTag ? lineStart : end));
    }
    const comment = match(/\{#.*?(?:\+#\}|#\}\n?)/sy);
    if (comment) return take('comment', comment[0].length, comment[0].trimEnd());
    if (!match(/\{%\+/y)) return nunjucksToken();
    tokens.in_code = true;
    return take('block-start', 3, '{%');
  }

  tokens.nextToken = () => (tokens.in_code ? insideTag() : outsideTag());
  return tokens;
}
