import type Protobuf from 'protobufjs';
import { messageOf } from '../../../components/common/error.js';
import { fail } from '../definition.js';

export type Library = typeof Protobuf;

export interface SourceFile {
  readonly packageName?: string;
  readonly imports: readonly string[];
  /** FILE:LINE by full name, such as `.pkg.Message.field`, and by `import NAME`. */
  readonly places: ReadonlyMap<string, string>;
}

const PARSE_OPTIONS = { keepCase: true, alternateCommentMode: true };
const NAMED_BY_SECOND_WORD = ['message', 'enum', 'service', 'oneof', 'rpc'];

/** protobufjs gives no line for faults such as a duplicate. It is where the text first fails in the same way. */
function lineOfFault(library: Library, text: string, message: string): number {
  const lines = text.split('\n');
  let [low, high] = [1, lines.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    try {
      library.parse(lines.slice(0, middle).join('\n'), PARSE_OPTIONS);
      low = middle + 1;
    } catch (error) {
      if (messageOf(error) === message) high = middle;
      else low = middle + 1;
    }
  }
  return low;
}

function parse(library: Library, file: string, text: string, root: Protobuf.Root): Protobuf.IParserResult {
  try {
    return library.parse(text, root, PARSE_OPTIONS);
  } catch (error) {
    const message = messageOf(error);
    const [suffix = '', stated] = / \(line (\d+)\)$/.exec(message) ?? [];
    const problem = message.replace(suffix, '').replace(/illegal [\w ]+ 'null'/, 'the file ends too early');
    const place = `${file}:${stated ?? lineOfFault(library, text, message)}`;
    return fail({ place }, problem.replace(/\p{Cc}/gu, ' ').slice(0, 200));
  }
}

/** protobufjs keeps no positions, so a second pass over its tokens finds each declaration. */
function findPlaces(library: Library, file: string, text: string, scope: string): Map<string, string> {
  const places = new Map<string, string>();
  const tokens = library.tokenize(text, true);
  const scopes = [scope];
  let words: string[] = [];
  let place = '';
  for (let token = tokens.next(); token !== null; token = tokens.next()) {
    if (words.length === 0) place = `${file}:${tokens.line}`;
    if (token === '"' || token === "'") {
      words.push(`"${tokens.next()}`);
      tokens.next();
    } else if (token === '}') {
      scopes.pop();
      words = [];
    } else if (token === '{' || token === ';') {
      const [first, second] = words;
      const isNamed = NAMED_BY_SECOND_WORD.includes(first) && words[2] !== '=';
      const name = `${scopes.at(-1)}.${isNamed ? second : words[words.indexOf('=') - 1]}`;
      if (first === 'extend' && token === '{') fail({ place }, 'extensions are not supported');
      if (first === 'import') places.set(`import ${words.at(-1)?.slice(1)}`, place);
      else if (first !== 'option') places.set(name, place);
      if (token === '{') scopes.push(name);
      words = [];
    } else words.push(token);
  }
  return places;
}

/** Adds a file's declarations to `root`. */
export function parseSourceFile(
  library: Library,
  file: string,
  text: string,
  root: Protobuf.Root,
): SourceFile {
  const { package: packageName, imports = [], weakImports = [] } = parse(library, file, text, root);
  const tokens = library.tokenize(text, true);
  const opening = Array.from({ length: 4 }, () => tokens.next());
  if (opening[0] !== 'syntax' || opening[3] !== 'proto3') {
    fail({ place: `${file}:${tokens.line}` }, 'the file must start with syntax = "proto3";');
  }
  const places = findPlaces(library, file, text, packageName ? `.${packageName}` : '');
  return { packageName, imports: [...imports, ...weakImports], places };
}
