// Straight-line packed-C codecs. Locals made from field names end in `$`, so that they can clash with nothing.
import { type Element, type Field, type Message, sizeOf } from '../definition.js';
import { indent, type Lines } from './text.js';

const RECORD_HEADER = 4;

function plus(base: string, offset: number): string {
  if (base === '0') return `${offset}`;
  return offset === 0 ? base : `${base} + ${offset}`;
}

function integerName({ signed, bits }: Element & { kind: 'integer' }): string {
  return `${signed ? 'Int' : 'Uint'}${bits}`;
}

function strideOf({ element }: Field): number {
  return sizeOf(element) ?? 0;
}

function putElement({ element, name }: Field, at: string, value: string): string {
  switch (element.kind) {
    case 'integer':
      return `c.put${integerName(element)}(out, ${at}, ${value}, '${name}')`;
    case 'message':
      return `put_${element.message.name}(out, ${at}, c.asMessage(${value}, '${name}'))`;
    case 'bytes':
      return `out.set(c.asBytes(${value}, '${name}', ${element.size}), ${at})`;
    default:
      return `c.putBool(out, ${at}, ${value}, '${name}')`;
  }
}

function putList(field: Field, at: string, list: string): string {
  const put = putElement(field, `${at} + ${strideOf(field)} * index`, 'item');
  return `for (const [index, item] of ${list}.entries()) ${put};`;
}

function putFixed({ fixed }: Message, base: string): Lines {
  return fixed.map((field) => {
    const [at, value] = [plus(base, field.offset), `message.${field.property}`];
    if (!field.repeated) return `${putElement(field, at, value)};`;
    return putList(field, at, `c.asList(${value}, '${field.name}', ${field.count})`);
  });
}

function toBytes({ element, name }: Field, value: string): string {
  if (element.kind === 'message')
    return `${element.message.name}.codecs[0].encode(c.asMessage(${value}, '${name}'))`;
  if (element.kind === 'bytes')
    return `c.asBytes(${value}, '${name}'${element.size ? `, ${element.size}` : ''})`;
  return `c.asText(${value}, '${name}')`;
}

/** How one variable field is checked, measured and written. */
function variablePart(field: Field, at: string): { value: string; size: string; put: string } {
  const { name, tag, repeated } = field;
  const [given, local] = [`message.${field.property}`, `${field.property}$`];
  const list = `c.asList(${given}, '${name}')`;
  if (tag === undefined) {
    if (repeated)
      return { value: list, size: `${strideOf(field)} * ${local}.length`, put: putList(field, at, local) };
    return { value: toBytes(field, given), size: `${local}.length`, put: `out.set(${local}, ${at});` };
  }
  const putRecord = (value: string): string => `at = c.putRecord(out, at, ${tag}, ${value}, '${name}');`;
  if (!repeated && field.element.kind !== 'message') {
    return {
      value: toBytes(field, given),
      size: `${RECORD_HEADER} + ${local}.length`,
      put: putRecord(local),
    };
  }
  return {
    // An absent message has no record, as in upstream's result of a test that passed.
    value: repeated
      ? `[...${list}].map((item) => ${toBytes(field, 'item')})`
      : `${given} == null ? [] : [${toBytes(field, given)}]`,
    size: `c.sizeOfRecords(${local})`,
    put: `for (const item of ${local}) ${putRecord('item')}`,
  };
}

function encoder(message: Message, isStruct: boolean): Lines {
  const { name, fixedSize, records, trailing } = message;
  const variable = (trailing ? [trailing] : records).map((field) => ({
    local: `${field.property}$`,
    ...variablePart(field, `${fixedSize}`),
  }));
  return [
    'encode(value) {',
    indent(
      `${message.fields.length > 0 ? 'const message = ' : ''}c.asMessage(value, '${name}');`,
      variable.map(({ local, value }) => `const ${local} = ${value};`),
      `const out = c.allocate(${[fixedSize, ...variable.map(({ size }) => size)].join(' + ')});`,
      isStruct ? `put_${name}(out, 0, message);` : putFixed(message, '0'),
      records.length > 0 && `let at = ${fixedSize};`,
      variable.map(({ put }) => put),
      'return out;',
    ),
    '},',
  ];
}

function getElement({ element, name, type }: Field, base: string, offset: number): string {
  const at = plus(base, offset);
  switch (element.kind) {
    case 'integer': {
      const value = `c.get${integerName(element)}(body, ${at})`;
      return type.endsWith('64') && element.bits < 64 ? `BigInt(${value})` : value;
    }
    case 'message':
      return `get_${element.message.name}(body, ${at}${holdsBytes(element) ? ', borrow' : ''})`;
    case 'bytes':
      return `c.getBytes(body, ${at}, ${plus(base, offset + (element.size ?? 0))}, borrow)`;
    default:
      return `c.getBool(body, ${at}, '${name}')`;
  }
}

const holders = new WeakMap<Message, boolean>();

/** Whether decoding it needs `borrow`. */
function holdsBytes(element: Element): boolean {
  if (element.kind !== 'message') return element.kind === 'bytes';
  const { message } = element;
  const holds = holders.get(message) ?? message.fields.some((field) => holdsBytes(field.element));
  holders.set(message, holds);
  return holds;
}

function getList(field: Field, start: string, end: string): string {
  return `c.getList(${start}, ${end}, ${strideOf(field)}, '${field.name}', (at) => ${getElement(field, 'at', 0)})`;
}

function getFixed({ fixed }: Message, base: string): Lines {
  return fixed.map((field) => {
    const { offset, count, property } = field;
    if (count === undefined) return `${property}: ${getElement(field, base, offset)},`;
    return `${property}: ${getList(field, plus(base, offset), plus(base, offset + count * strideOf(field)))},`;
  });
}

function fromBytes({ element, name }: Field, start: string, end: string): string {
  if (element.kind === 'message') {
    const borrow = holdsBytes(element) ? ', borrow' : '';
    return `${element.message.name}.codecs[0].decode(body.subarray(${start}, ${end})${borrow})`;
  }
  if (element.kind !== 'bytes') return `c.getString(body, ${start}, ${end}, '${name}')`;
  if (element.size) return `c.getSizedBytes(body, ${start}, ${end}, borrow, '${name}', ${element.size})`;
  return `c.getBytes(body, ${start}, ${end}, borrow)`;
}

/** A single record that is absent or empty stands for zeros, even where its value has a fixed part. */
function getRecord(field: Field): string {
  const { element, property, repeated } = field;
  const local = `${property}$`;
  if (repeated) return local;
  const size = element.kind === 'message' ? element.message.fixedSize : sizeOf(element);
  const value = fromBytes(field, local, `${local}end`);
  if (!size) return value;
  const zeros = `c.asBytes(null, '${field.name}', ${size})`;
  const zero = element.kind === 'message' ? `${element.message.name}.codecs[0].decode(${zeros})` : zeros;
  return `${local} === ${local}end ? ${zero} : ${value}`;
}

/** A single record is only located in the loop, so that a body which repeats it costs no more to decode. */
function findRecords({ name, fixedSize, records }: Message): Lines {
  return [
    records.map((field) =>
      field.repeated
        ? `const ${field.property}$: ${name}['${field.property}'] = [];`
        : `let ${field.property}$ = 0, ${field.property}$end = 0;`,
    ),
    `for (let at = ${fixedSize}, end; at < body.length; at = end) {`,
    indent(
      `end = c.endOfRecord(body, at, body.length, '${name}');`,
      'const tag = c.getTag(body, at);',
      records.map((field) => {
        const [local, start] = [`${field.property}$`, `at + ${RECORD_HEADER}`];
        return field.repeated
          ? `if (tag === ${field.tag}) c.append(${local}, ${fromBytes(field, start, 'end')}, '${field.name}');`
          : `if (tag === ${field.tag}) { ${local} = ${start}; ${local}end = end; }`;
      }),
    ),
    '}',
  ];
}

function decoder(message: Message, isStruct: boolean): Lines {
  const { name, fixedSize, records, trailing } = message;
  if (message.fields.length === 0) return 'decode: () => ({}),';
  const borrow = holdsBytes({ kind: 'message', message }) ? ', borrow' : '';
  const getTrailing = trailing?.repeated ? getList : fromBytes;
  const properties = indent(
    getFixed(message, '0'),
    records.map((field) => `${field.property}: ${getRecord(field)},`),
    trailing && `${trailing.property}: ${getTrailing(trailing, `${fixedSize}`, 'body.length')},`,
  );
  return [
    `decode(body${borrow}) {`,
    indent(
      fixedSize > 0 && `c.checkLength(body.length, ${fixedSize}, '${name}');`,
      records.length > 0 && findRecords(message),
      isStruct ? `return get_${name}(body, 0${borrow});` : ['return {', properties, '};'],
    ),
    '},',
  ];
}

/** The members of a message's packed-C `Codec`. A struct is a message that lies inside another. */
export function packedCodec(message: Message, isStruct: boolean): Lines {
  return [encoder(message, isStruct), decoder(message, isStruct)];
}

export function structFunctions(message: Message): Lines[] {
  const { name } = message;
  const borrow = holdsBytes({ kind: 'message', message }) ? ', borrow?: boolean' : '';
  return [
    [
      `function put_${name}(out: Uint8Array, start: number, message: { readonly [field: string]: unknown }): void {`,
      indent(putFixed(message, 'start')),
      '}',
    ],
    [
      `function get_${name}(body: Uint8Array, start: number${borrow}): ${name} {`,
      indent('return {', indent(getFixed(message, 'start')), '};'),
      '}',
    ],
  ];
}
