import type { FieldDescription } from './protocol.js';
import * as values from './values.js';

export type Fields = readonly FieldDescription[];

/** How a message is spelled before and after it is checked. */
export interface Conversion {
  /** Undefined when the field is absent. */
  read(message: Readonly<Record<string, unknown>>, field: FieldDescription): unknown;
  readonly key: 'name' | 'property';
  readonly borrow?: boolean;
  bigint?(value: bigint): unknown;
}

/** An enum is an int32. A narrow one is unsigned, unless it has a negative member. */
export function isSignedEnum(bits: number, members: Readonly<Record<string, number>>): boolean {
  return bits === 32 || Object.values(members).some((member) => member < 0);
}

function integer({ type, bits = 32, name, values: members = {} }: FieldDescription, value: unknown): number {
  const isSigned = type === 'int32' || type === 'int64' || (type === 'enum' && isSignedEnum(bits, members));
  return values.asInteger(
    value,
    name,
    isSigned ? -(2 ** (bits - 1)) : 0,
    2 ** (isSigned ? bits - 1 : bits) - 1,
  );
}

function element(field: FieldDescription, value: unknown, conversion: Conversion): unknown {
  switch (field.type) {
    case 'message':
      return complete(field.fields ?? [], value, field.name, conversion);
    case 'bytes': {
      const bytes = values.asBytes(value, field.name, field.size);
      return values.getBytes(bytes, 0, bytes.length, conversion.borrow);
    }
    case 'string':
      return values.asString(value, field.name);
    case 'bool':
      return values.asBool(value, field.name);
    case 'uint64':
    case 'int64': {
      const check = field.type === 'uint64' ? values.asUint64 : values.asInt64;
      const wide = field.bits ? BigInt(integer(field, value)) : check(value, field.name);
      return conversion.bigint ? conversion.bigint(wide) : wide;
    }
    default:
      return integer(field, value);
  }
}

/** The length of the fixed arrays in one element, which are filled with zeros when they are absent. */
function fixedLength({ type, size, fields = [] }: FieldDescription): number {
  if (type === 'bytes') return size ?? 0;
  return fields.reduce(
    (sum, inner) =>
      sum + (inner.repeated ? (countOf(inner) ?? 0) * (fixedLength(inner) || 1) : fixedLength(inner)),
    0,
  );
}

function countOf({ type, size }: FieldDescription): number | undefined {
  return type === 'bytes' ? undefined : size;
}

function list(field: FieldDescription, value: unknown, conversion: Conversion): unknown[] {
  const items = values.asList(value, field.name, countOf(field));
  if (items.length * fixedLength(field) > values.MAX_FIXED_SIZE) values.refuse(field.name, 'at most 16 MiB');
  return Array.from(items, (item) => element(field, item, conversion));
}

/** A checked copy of a message that has every field, and nothing else. */
export function complete(fields: Fields, value: unknown, name: string, conversion: Conversion): object {
  const message = values.asMessage(value, name);
  const result: Record<string, unknown> = {};
  for (const field of fields) {
    const given = conversion.read(message, field);
    result[field[conversion.key]] = (field.repeated ? list : element)(field, given, conversion);
  }
  return result;
}
