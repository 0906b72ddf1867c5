import type { z } from '../../external/zod.js';
import { TrustwireError } from '../common/error.js';
import { suggestion } from '../common/near-name.js';

const MAX_PROBLEMS_SHOWN = 20;

interface Wrapper {
  readonly shape?: Record<string, Wrapper>;
  readonly def?: {
    innerType?: Wrapper;
    in?: Wrapper;
    out?: Wrapper;
    element?: Wrapper;
    valueType?: Wrapper;
    catchall?: Wrapper;
  };
}

/** The property names of the object that `schema` expects at `path`. */
function propertiesAt(schema: Wrapper | undefined, path: readonly PropertyKey[]): string[] {
  if (!schema) return [];
  const { shape, def = {} } = schema;
  if (shape && path.length === 0) return Object.keys(shape);
  const child = shape?.[String(path[0])] ?? def.element ?? def.valueType ?? def.catchall;
  if (child) return propertiesAt(child, path.slice(1));
  return [def.innerType, def.in, def.out].flatMap((inner) => propertiesAt(inner, path));
}

function valueAt(value: unknown, path: readonly PropertyKey[]): unknown {
  // A lone value stands for a list of one, so an index may lead nowhere.
  const step = (inner: unknown, key: PropertyKey): unknown =>
    typeof key === 'number' && !Array.isArray(inner)
      ? inner
      : (Object(inner) as Record<PropertyKey, unknown>)[key];
  return path.reduce(step, value);
}

function wordsFor(issue: z.core.$ZodIssue, value: unknown): string {
  if (value === undefined && issue.code !== 'custom') return 'this property is required';
  if (issue.message === 'Invalid input') return 'this value is of the wrong type';
  return issue.message.replace(/^Invalid input: /, '').replace(/^./, (first) => first.toLowerCase());
}

/** Everything that is wrong with one manifest, so that it can be mended in one go. */
export class Problems {
  readonly #lines = new Set<string>();

  constructor(private readonly file: string) {}

  add(place: string, problem: string): void {
    // Names from the manifest must not pass as lines or terminal controls of their own.
    const line = `${this.file}: ${place || '/'}: ${problem.replace(/\.$/, '')}.`;
    this.#lines.add(line.replace(/\p{Cc}/gu, (control) => JSON.stringify(control).slice(1, -1)));
  }

  /** Parses `value`, the node at `place`. `siblings` are further names that a slip may be meant as. */
  parse<Output>(
    schema: z.ZodType<Output>,
    value: unknown,
    place: string,
    siblings: string[] = [],
  ): Output | undefined {
    // A schema checks a few nodes once, so compiling it would cost more than it saves.
    const result = schema.safeParse(value, { jitless: true });
    for (const issue of result.error?.issues ?? []) {
      const at = [place, ...issue.path.map(String)].join('/');
      if (issue.code !== 'unrecognized_keys') {
        this.add(at, wordsFor(issue, valueAt(value, issue.path)));
        continue;
      }
      const known = [
        ...propertiesAt(schema as Wrapper, issue.path),
        ...(issue.path.length === 0 ? siblings : []),
      ];
      for (const key of issue.keys.slice(0, MAX_PROBLEMS_SHOWN)) {
        const remedy = suggestion(key, known) || `; it takes ${known.join(', ') || 'none'}`;
        this.add(at, `there is no property ${JSON.stringify(key)}${remedy}`);
      }
    }
    return result.data;
  }

  throwIfAny(): void {
    if (this.#lines.size === 0) return;
    const lines = [...this.#lines].slice(0, MAX_PROBLEMS_SHOWN);
    if (this.#lines.size > lines.length)
      lines.push(`${this.#lines.size - lines.length} more problems follow these.`);
    throw new TrustwireError('INVALID_MANIFEST', lines.join('\n'));
  }
}
