import { treeError } from './tree-node.js';

const ESCAPES: Partial<Record<string, number>> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 };

/** The bytes of a string or character literal's inside, with C's escapes. */
export function unescape(text: string): Buffer {
  const latin1 = Buffer.from(text)
    .toString('latin1')
    .replace(
      /\\(?:x([\da-fA-F]{1,2})|([0-7]{1,3})|(.))/gs,
      (_all, hex?: string, octal?: string, other = '') => {
        if (hex ?? octal) return String.fromCharCode(hex ? parseInt(hex, 16) : parseInt(octal ?? '', 8));
        return String.fromCharCode(ESCAPES[other as string] ?? (other as string).charCodeAt(0));
      },
    );
  return Buffer.from(latin1, 'latin1');
}

/** Reads text without comments. The grammar says what to look for, since `1-2` may be a name or a sum. */
export class Scanner {
  /** The end of the last thing taken. */
  offset = 0;

  /** `placeOf` gives the file and line of an offset. */
  constructor(
    private readonly text: string,
    readonly placeOf: (offset: number) => string,
  ) {}

  /** Where the next thing starts. */
  get next(): number {
    let at = this.offset;
    while (/\s/.test(this.text.charAt(at))) at++;
    return at;
  }

  get isAtEnd(): boolean {
    return this.next === this.text.length;
  }

  get isAtLineEnd(): boolean {
    return this.text.slice(this.offset, this.next).includes('\n');
  }

  /** Takes a literal text or a sticky pattern, and gives its first group or else all of it. */
  take(wanted: string | RegExp): string | undefined {
    const start = this.next;
    if (typeof wanted === 'string') {
      if (!this.text.startsWith(wanted, start)) return undefined;
      this.offset = start + wanted.length;
      return wanted;
    }
    wanted.lastIndex = start;
    const match = wanted.exec(this.text);
    if (match) this.offset = wanted.lastIndex;
    return match?.[1] ?? match?.[0];
  }

  expect(wanted: string | RegExp, description = `"${String(wanted)}"`): string {
    return this.take(wanted) ?? this.unexpected(description);
  }

  unexpected(description: string, at = this.next): never {
    const found = /^("|[\w-]+|.)/u.exec(this.text.slice(this.next, this.next + 40))?.[0];
    this.fail(
      `expected ${description}, but ${found ? `found ${JSON.stringify(found)}` : 'the text ends here'}`,
      found ? at : this.offset,
    );
  }

  fail(problem: string, at = this.offset): never {
    throw treeError(this.placeOf(at), problem);
  }
}
