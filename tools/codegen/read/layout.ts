import { MAX_FIXED_SIZE } from '../../../protocols/runtime/values.js';
import { fail, type Field, type Layout, sizeOf, uniqueKeys } from '../definition.js';

function checkRecord(field: Field): void {
  if (field.trailing) fail(field, `${field.name} cannot be both a record and trailing`);
  if (field.element.kind === 'integer' || field.element.kind === 'bool') {
    fail(
      field,
      `the record ${field.name} must hold bytes, a string or a message; put the value in a message`,
    );
  }
  if (field.count !== undefined) fail(field, `the repeated record ${field.name} cannot have a fixed size`);
}

function checkTrailing(field: Field): void {
  const { element, name, repeated } = field;
  const runsOn = element.kind === 'string' || (element.kind === 'bytes' && element.size === undefined);
  if (repeated && !sizeOf(element)) {
    fail(
      field,
      `the elements of the trailing field ${name} need a fixed size; give it (trustwire.tag) instead`,
    );
  }
  if (repeated ? field.count !== undefined : !runsOn) {
    fail(field, `the trailing field ${name} must be bytes, a string or repeated, with no fixed size`);
  }
}

/** The options that would give a field of open length a place. */
function remediesFor({ element, repeated }: Field): string[] {
  if (element.kind === 'integer' || element.kind === 'bool') return ['size', 'trailing'];
  const isSized = sizeOf(element) !== undefined;
  if (element.kind === 'message') return isSized ? ['size', 'trailing', 'tag'] : ['tag'];
  if (repeated) return isSized ? ['trailing', 'tag'] : ['tag'];
  return element.kind === 'bytes' ? ['size', 'trailing', 'tag'] : ['trailing', 'tag'];
}

function fixedSizeOf(field: Field): number {
  const size = sizeOf(field.element);
  if (size === undefined || (field.repeated && field.count === undefined)) {
    const remedies = remediesFor(field).map((option) => `(trustwire.${option})`);
    fail(field, `packed-C cannot tell where ${field.name} ends; give it ${remedies.join(' or ')}`);
  }
  if (size === 0)
    fail(field, `${field.name} is an empty struct, which C does not have; give it (trustwire.tag)`);
  return size * (field.count ?? 1);
}

/** Places fields in the order they are declared: fixed ones, then records or one trailing field. */
export function layOut(fields: readonly Field[]): Layout {
  const fixed: (Field & { offset: number })[] = [];
  const records: (Field & { tag: number })[] = [];
  const claim = uniqueKeys();
  let trailing: Field | undefined;
  let fixedSize = 0;
  for (const field of fields) {
    const { name, tag } = field;
    const last = records.at(-1);
    if (trailing) fail(field, `${name} follows the trailing field ${trailing.name}, which must be the last`);
    if (tag !== undefined) {
      checkRecord(field);
      claim(`tag ${tag}`, field);
      if (last && last.tag > tag) fail(field, `tags must ascend; declare ${name} before ${last.name}`);
      records.push({ ...field, tag });
    } else if (field.trailing) {
      checkTrailing(field);
      if (last)
        fail(field, `the trailing field ${name} cannot follow records; give it (trustwire.tag) instead`);
      trailing = field;
    } else {
      fixed.push({ ...field, offset: fixedSize });
      fixedSize += fixedSizeOf(field);
      if (last)
        fail(field, `the fixed field ${name} follows the record ${last.name}; declare fixed fields first`);
      if (fixedSize > MAX_FIXED_SIZE)
        fail(field, `${name} makes its message larger than a body may be (16 MiB)`);
    }
  }
  return { fixed, fixedSize, records, trailing };
}
