// From a value in JSON to the source text of a property. A form is used only if its bytes read back as that value.
import { fromHex, toHex } from '../../common/bytes.js';
import type { Json } from '../../common/json.js';
import { valueOf } from './property-value.js';
import type { Shape } from './shape.js';

interface Form {
  /** What follows the `=`; empty for a property with no value. */
  readonly text: string;
  readonly bytes: Buffer;
}

export function quote(text: string): string {
  const escaped = text.replace(/["\\]|\p{Cc}/gu, (character) =>
    /["\\]/.test(character) ? `\\${character}` : toHex(Buffer.from(character)).replace(/../g, '\\x$&'),
  );
  return `"${escaped}"`;
}

function wholeNumberOf(value: Json, { type }: Shape): bigint | undefined {
  if (typeof value === 'number') return Number.isSafeInteger(value) && value >= 0 ? BigInt(value) : undefined;
  if (typeof value === 'boolean') return type === 'boolean' ? BigInt(value) : undefined;
  const isNumeral =
    type?.endsWith('integer') && typeof value === 'string' && /^(\d+|0x[\da-f]+)$/i.test(value);
  return isNumeral ? BigInt(value) : undefined;
}

function* formsOf(value: Json, shape: Shape): Generator<Form> {
  const items = Array.isArray(value) ? value : [value];
  yield { text: '', bytes: Buffer.alloc(0) };

  const numbers = items.flatMap((item) => wholeNumberOf(item, shape) ?? []);
  for (const bits of [32, 64]) {
    if (numbers.length < items.length || numbers.some((number) => number >> BigInt(bits))) continue;
    const cells = numbers.map((number, index) =>
      typeof items[index] === 'string' ? `0x${number.toString(16)}` : number,
    );
    yield {
      text: `${bits === 64 ? '/bits/ 64 ' : ''}<${cells.join(' ')}>`,
      bytes: Buffer.from(
        numbers.map((number) => number.toString(16).padStart(bits / 4, '0')).join(''),
        'hex',
      ),
    };
  }

  const bytes = shape.type === 'hex' && typeof value === 'string' && fromHex(value);
  if (bytes) yield { text: `[${toHex(bytes).replace(/..(?!$)/g, '$& ')}]`, bytes };
  if (items.every((item) => typeof item === 'string')) {
    yield { text: items.map(quote).join(', '), bytes: Buffer.from(`${items.join('\0')}\0`) };
  }
}

/** The same for two spellings of one value, such as 4096 and "0x1000" where an integer is wanted. */
function meaningOf(value: Json, shape: Shape): string {
  if (shape.isList)
    return JSON.stringify(
      (Array.isArray(value) ? value : [value]).map((item) => meaningOf(item, shape.item)),
    );
  const bytes = shape.type === 'hex' && typeof value === 'string' && fromHex(value);
  if (bytes) return `hex ${toHex(bytes)}`;
  return (
    (shape.type?.endsWith('integer') && wholeNumberOf(value, shape)?.toString()) || JSON.stringify(value)
  );
}

/** What follows the `=`, or undefined where a device tree has no form for the value. */
export function sourceOf(value: Json, shape: Shape): string | undefined {
  for (const { text, bytes } of formsOf(value, shape)) {
    if (
      meaningOf(
        valueOf({ bytes }, shape, () => '\0'),
        shape,
      ) === meaningOf(value, shape)
    )
      return text;
  }
  return undefined;
}
