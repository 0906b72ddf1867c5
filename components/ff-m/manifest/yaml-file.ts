// Reads YAML as PyYAML's safe_load does, since that is what TF-M's files are written for.
import type { ScalarTag, Tags } from 'yaml';
import { messageOf, TrustwireError } from '../../common/error.js';
import { parseJson } from '../../common/json.js';
import { importOptional } from '../../common/optional-package.js';
import { readTextFile } from '../../common/text-file.js';

const MAX_FILE_BYTES = 1024 * 1024;
const MAX_DEPTH = 64;

export interface YamlOptions {
  /** Makes the value of a float, for a caller that must tell 1.0 from 1. */
  readonly float?: (value: number) => unknown;
  /** With this, a repeated key is a warning and its last value holds. Without, it is an error. */
  readonly warn?: (message: string) => void;
}

/** PyYAML's plain scalars. Unlike in YAML 1.1 proper, `y`, `n`, `1e3` and `089` are strings. */
function pythonTags(tags: Tags, float: (value: number) => unknown): Tags {
  const scalar = (type: string, test: RegExp, resolve: (text: string) => unknown): ScalarTag => ({
    tag: `tag:yaml.org,2002:${type}`,
    default: true,
    test,
    resolve,
  });
  const integer = (text: string): number => {
    const digits = text.replace(/[-+_]/g, '').replace(/^0(?=\d)/, '0o');
    const magnitude = digits.split(':').reduce((sum, part) => sum * 60 + Number(part), 0);
    return text.startsWith('-') ? 0 - magnitude : magnitude;
  };
  return [
    ...tags.filter((tag) => typeof tag === 'string' || !/:(bool|int|float|timestamp)$/.test(tag.tag)),
    scalar('bool', /^(yes|Yes|YES|true|True|TRUE|on|On|ON)$/, () => true),
    scalar('bool', /^(no|No|NO|false|False|FALSE|off|Off|OFF)$/, () => false),
    scalar('int', /^[-+]?(0b[01_]+|0x[\da-fA-F_]+|0[0-7_]*|[1-9][\d_]*(:[0-5]?\d)*)$/, integer),
    scalar('float', /^([-+]?\d[\d_]*\.[\d_]*|\.\d[\d_]*)([eE][-+]\d+)?$/, (text) =>
      float(Number(text.replaceAll('_', ''))),
    ),
  ];
}

export async function parseYaml(text: string, source: string, options: YamlOptions = {}): Promise<unknown> {
  const yaml = await importOptional('yaml', 'Reading YAML', () => import('yaml'));
  const lines = new yaml.LineCounter();
  const describe = (offset: number, problem: string): string =>
    `${source}:${lines.linePos(offset).line}:${lines.linePos(offset).col}: ${problem}.`;
  const refuse = (offset: number, problem: string): never => {
    throw new TrustwireError('INVALID_ARGUMENT', describe(offset, problem));
  };

  const parser = new yaml.Parser(lines.addNewLine);
  lines.addNewLine(0);
  const tokens = [];
  for (const lexeme of new yaml.Lexer().lex(text)) {
    tokens.push(...parser.next(lexeme));
    if (parser.stack.length > MAX_DEPTH)
      refuse(parser.offset, `values nest deeper than the limit of ${MAX_DEPTH}`);
  }
  const [document, second] = new yaml.Composer({
    version: '1.1',
    logLevel: 'error',
    uniqueKeys: false,
    customTags: (tags) => pythonTags(tags, options.float ?? Number),
  }).compose([...tokens, ...parser.end()], true, text.length);
  if (second) refuse(second.range[0], 'a second YAML document starts here; keep one in each file');
  for (const { pos, message } of document.errors) refuse(pos[0], `this is not valid YAML (${message})`);

  yaml.visit(document, {
    Alias(_key, alias, ancestors) {
      if (ancestors.some((node) => yaml.isCollection(node) && node.anchor === alias.source)) {
        refuse(alias.range?.[0] ?? 0, `the alias *${alias.source} is inside its own anchor`);
      }
    },
    Map(_key, map) {
      const seen = new Set<unknown>();
      for (const { key } of map.items) {
        if (!yaml.isScalar(key)) continue;
        if (seen.has(key.value)) {
          const problem = `${JSON.stringify(key.value)} appears twice; remove or rename one`;
          if (options.warn) options.warn(describe(key.range?.[0] ?? 0, problem));
          else refuse(key.range?.[0] ?? 0, problem);
        }
        seen.add(key.value);
      }
    },
  });
  try {
    return document.toJS();
  } catch (error) {
    return refuse(0, `this is not valid YAML (${messageOf(error)})`);
  }
}

/** Reads a `.json` file as JSON with comments, which needs no optional package, and any other as YAML. */
export async function readDataFile(file: string, options?: YamlOptions): Promise<unknown> {
  const text = await readTextFile(file, MAX_FILE_BYTES);
  // TF-M reads every manifest as YAML, so some that are named .json start with a # comment.
  const isJson = /\.jsonc?$/i.test(file) && !text.trimStart().startsWith('#');
  return isJson ? parseJson(text, file) : parseYaml(text, file, options);
}
