import * as jsonc from 'jsonc-parser';
import { TrustwireError } from './error.js';

export type Json = string | number | boolean | null | Json[] | JsonObject;
export interface JsonObject {
  [key: string]: Json;
}

const MAX_DEPTH = 64;

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/**
 * Parses JSON with comments and trailing commas. A repeated key is an error, and an integer too large
 * for a double becomes its digits as a string, so that neither loses anything silently.
 */
export function parseJson(text: string, source: string): Json {
  const top: Json[] = [];
  const open: (Json[] | JsonObject)[] = [top];
  let key = '';

  function fail(line: number, column: number, problem: string): never {
    throw new TrustwireError('INVALID_ARGUMENT', `${source}:${line + 1}:${column + 1}: ${problem}.`);
  }
  function add(value: Json): void {
    const parent = open[open.length - 1];
    if (Array.isArray(parent)) parent.push(value);
    else parent[key] = value;
  }
  function begin(container: Json[] | JsonObject, line: number, column: number): void {
    if (open.length > MAX_DEPTH) fail(line, column, `values nest deeper than the limit of ${MAX_DEPTH}`);
    add(container);
    open.push(container);
  }

  const visitor: jsonc.JSONVisitor = {
    onObjectBegin: (_offset, _length, line, column) => begin({}, line, column),
    onArrayBegin: (_offset, _length, line, column) => begin([], line, column),
    onObjectEnd: () => void open.pop(),
    onArrayEnd: () => void open.pop(),
    onObjectProperty(name, _offset, _length, line, column) {
      if (name === '__proto__') fail(line, column, '"__proto__" cannot be a name');
      if (Object.hasOwn(open[open.length - 1], name)) {
        fail(line, column, `${JSON.stringify(name)} appears twice; remove or rename one`);
      }
      key = name;
    },
    onLiteralValue(value: Json, offset, length) {
      const written = text.slice(offset, offset + length);
      add(
        typeof value === 'number' && !Number.isSafeInteger(value) && /^-?\d+$/.test(written)
          ? written
          : value,
      );
    },
    onError(code, _offset, _length, line, column) {
      const problem = jsonc.printParseErrorCode(code).replace(/(?<=.)[A-Z]/g, ' $&');
      fail(line, column, `this is not valid JSON (${problem.toLowerCase()})`);
    },
  };
  jsonc.visit(text, visitor, { allowTrailingComma: true });
  return top[0];
}
