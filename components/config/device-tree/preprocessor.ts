// Does the work of the C preprocessor and of /include/, and remembers where each line came from.
import { existsSync } from 'node:fs';
import path from 'node:path';
import { messageOf, TrustwireError } from '../../common/error.js';
import { readTextFile } from '../../common/text-file.js';
import { readInteger } from './c-expression.js';
import { Macros } from './macros.js';
import { Scanner } from './scanner.js';
import { treeError } from './tree-node.js';

const MAX_INCLUDE_DEPTH = 32;
const MAX_INCLUDES = 1000;
const MAX_SOURCE_BYTES = 8 * 1024 * 1024;

const STRING = String.raw`"(?:[^"\\]|\\[^])*"?`;
const COMMENT_OR_LITERAL = new RegExp(String.raw`${STRING}|'(?:[^'\\\n]|\\.)'|//.*|/\*[^]*?(?:\*/|$)`, 'g');
// A property such as #address-cells is no directive. A number is a line marker that cpp left.
const DIRECTIVE_OR_STRING = new RegExp(
  String.raw`^[ \t]*#[ \t]*(include|define|undef|ifn?def|if|elif|else|endif|error|warning|pragma|line|\d+)(?![\w,-])((?:\\\n|.)*)` +
    String.raw`|/include/\s*("[^"\n]*")|'\\?"'|${STRING}`,
  'gm',
);

const countLines = (text: string): number => text.split('\n').length - 1;

function withoutComments(text: string, file: string): string {
  return text.replace(COMMENT_OR_LITERAL, (found: string, offset: number) => {
    if (!found.startsWith('/')) return found;
    if (found.startsWith('/*') && !found.slice(2).endsWith('*/')) {
      throw treeError(`${file}:${countLines(text.slice(0, offset)) + 1}`, 'this comment has no end');
    }
    return ` ${'\n'.repeat(countLines(found))}`;
  });
}

/** One `#if`: whether its present branch counts, and whether a later one still may. */
interface Condition {
  isOn: boolean;
  isOpen: boolean;
  readonly place: string;
}

class Preprocessor {
  private output = '';
  private readonly origins: { offset: number; file: string; line: number }[] = [];
  private readonly macros = new Macros();
  private readonly includedOnce = new Set<string>();
  private includes = 0;
  private sourceBytes = 0;

  constructor(private readonly includeFolders: readonly string[]) {}

  scanner(): Scanner {
    return new Scanner(this.output, (offset) => {
      const origin = this.origins.findLast((candidate) => candidate.offset <= offset) ?? this.origins[0];
      return `${origin.file}:${origin.line + countLines(this.output.slice(origin.offset, offset))}`;
    });
  }

  /** `chain` is the file, after those that led to it. */
  async add(source: string, chain: readonly string[]): Promise<void> {
    const file = chain[chain.length - 1];
    const text = withoutComments(source, file);
    const conditions: Condition[] = [];
    let [done, line] = [0, 1];
    const copyUpTo = (end: number): void => {
      const [plain, start] = [text.slice(done, end), line];
      if (conditions.at(-1)?.isOn ?? true) {
        this.origins.push({ offset: this.output.length, file, line });
        this.output += this.macros.expand(plain, () => line++);
      }
      line = start + countLines(plain);
    };
    try {
      for (const { 0: all, 1: directive, 2: rest, 3: included, index } of text.matchAll(
        DIRECTIVE_OR_STRING,
      )) {
        if (!directive && !included) continue;
        copyUpTo(index);
        const [name, operand] = included
          ? ['include', included]
          : [directive, rest.replaceAll('\\\n', '').trim()];
        if (/^(if|el|endif)/.test(name)) this.branch(name, operand, conditions, `${file}:${line}`);
        else if (conditions.at(-1)?.isOn ?? true) await this.obey(name, operand, chain);
        line += countLines(all);
        done = index + all.length;
      }
      copyUpTo(text.length);
    } catch (error) {
      throw error instanceof TrustwireError ? error : treeError(`${file}:${line}`, messageOf(error));
    }
    if (conditions.length > 0) throw treeError(conditions[0].place, 'this #if has no #endif');
  }

  private branch(directive: string, operand: string, conditions: Condition[], place: string): void {
    if (directive.startsWith('if'))
      conditions.push({ isOn: false, isOpen: conditions.at(-1)?.isOn ?? true, place });
    const condition = directive === 'endif' ? conditions.pop() : conditions.at(-1);
    if (!condition) throw new Error(`this #${directive} has no #if`);
    if (directive === 'endif') return;
    condition.isOn = condition.isOpen && (directive === 'else' || this.holds(directive, operand, place));
    condition.isOpen &&= !condition.isOn;
  }

  private holds(directive: string, operand: string, place: string): boolean {
    if (directive.endsWith('def')) return this.macros.has(operand) === (directive === 'ifdef');
    const tested = operand.replace(
      /\bdefined\b\s*(?:\(\s*(\w+)\s*\)|(\w+))/g,
      (_all, inner?: string, bare?: string) => (this.macros.has(inner ?? bare ?? '') ? '1' : '0'),
    );
    const expression = this.macros.expand(tested).replace(/(?<!')\b[a-z_]\w*/gi, '0');
    return readInteger(new Scanner(`(${expression})`, () => place), true) !== 0n;
  }

  private async obey(directive: string, operand: string, chain: readonly string[]): Promise<void> {
    if (directive === 'define') this.macros.define(operand);
    else if (directive === 'undef') this.macros.remove(operand);
    else if (directive === 'error') throw new Error(`#error ${operand}`);
    else if (directive === 'pragma' && operand === 'once')
      this.includedOnce.add(path.resolve(chain[chain.length - 1]));
    else if (directive === 'include') await this.include(operand, chain);
  }

  private async include(operand: string, chain: readonly string[]): Promise<void> {
    const [, name] =
      /^["<](.+)[">]$/.exec(operand.endsWith('>') ? operand : this.macros.expand(operand)) ?? [];
    if (!name) throw new Error('#include needs a "file" or a <file>');
    const folders = [...new Set([path.dirname(chain[chain.length - 1]), ...this.includeFolders])];
    const file = folders
      .map((folder) => (path.isAbsolute(name) ? name : path.join(folder, name)))
      .find(existsSync);
    if (!file) throw new Error(`the included file ${name} is not in ${folders.join(' or ')}`);
    if (this.includedOnce.has(path.resolve(file))) return;
    // A file may come round once more, because its include guard then ends the cycle.
    if (chain.indexOf(file) !== chain.lastIndexOf(file)) {
      throw new Error(
        `the includes form the cycle ${[...chain.slice(chain.lastIndexOf(file)), file].join(' -> ')}`,
      );
    }
    if (chain.length > MAX_INCLUDE_DEPTH)
      throw new Error(`includes nest deeper than the limit of ${MAX_INCLUDE_DEPTH}`);
    if (++this.includes > MAX_INCLUDES)
      throw new Error(`there are more includes than the limit of ${MAX_INCLUDES}`);
    const text = await readTextFile(file);
    this.sourceBytes += text.length;
    if (this.sourceBytes > MAX_SOURCE_BYTES)
      throw new Error(`included files pass the limit of ${MAX_SOURCE_BYTES} bytes`);
    await this.add(text, [...chain, file]);
  }
}

/** Includes are looked for beside the including file, in `includeFolders`, and beside `file` and in `include` there. */
export async function preprocess(
  text: string,
  file: string,
  includeFolders: readonly string[],
): Promise<Scanner> {
  const home = path.dirname(file);
  const preprocessor = new Preprocessor([...includeFolders, home, path.join(home, 'include')]);
  await preprocessor.add(text, [file]);
  return preprocessor.scanner();
}
