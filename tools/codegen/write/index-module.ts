// index.ts: everything that users of a protocol import.
import {
  type Definition,
  type Enumeration,
  type Field,
  type Message,
  type Method,
  type Service,
} from '../definition.js';
import { camelCase, hex } from '../names.js';
import { packedCodec, structFunctions } from './packed-c-codec.js';
import { banner, docComment, indent, type Lines, paragraphs } from './text.js';

/** Values are code; undefined ones are left out. */
function literal(properties: Record<string, string | number | boolean | undefined>): string {
  const entries = Object.entries(properties).filter(([, value]) => value !== undefined);
  return entries.length === 0 ? '{}' : `{ ${entries.map(([key, value]) => `${key}: ${value}`).join(', ')} }`;
}

/** Only for text that the reader has checked to hold no quote or backslash. */
function quoted(text?: string): string | undefined {
  return text && `'${text}'`;
}

function describeField(field: Field): string {
  const { element, type } = field;
  const isNarrow = element.kind === 'integer' && element.bits < (type.endsWith('64') ? 64 : 32);
  return literal({
    name: quoted(field.name),
    property: quoted(field.property),
    type: quoted(type),
    number: field.number,
    declared: quoted(field.declared),
    repeated: field.repeated || undefined,
    size: element.kind === 'bytes' ? element.size : field.count,
    bits: isNarrow ? element.bits : undefined,
    fields: element.kind === 'message' ? `${element.message.name}.fields` : undefined,
    values:
      element.kind === 'integer' && element.enumeration ? `messages.${element.enumeration.name}` : undefined,
  });
}

function messageType(message: Message, isStruct: boolean): Lines {
  const { name, fields } = message;
  return [
    docComment(message.comment),
    `export type ${name} = messages.${name};`,
    `export const ${name}: rt.MessageType<${name}> = rt.messageType('${name}', [`,
    indent(fields.map((field) => `${describeField(field)},`)),
    `], messages.${name}, {`,
    indent(packedCodec(message, isStruct)),
    '});',
  ];
}

function resultOf({ reply }: Method): string {
  return reply.fields.length === 0 ? 'void' : reply.name;
}

function operationsOf(service: Service): string {
  return `operations_${service.name}`;
}

function clientMethod(service: Service, method: Method): Lines {
  const { property, request } = method;
  const parameters = `request: Partial<${request.name}>${request.fields.length === 0 ? ' = {}' : ''}, options?: rt.CallOptions`;
  const call = `this.#caller.call(${operationsOf(service)}.${property}, request, options);`;
  const isVoid = resultOf(method) === 'void';
  return [
    docComment(method.comment),
    `${isVoid ? 'async ' : ''}${property}(${parameters}): Promise<${resultOf(method)}> {`,
    indent(`${isVoid ? 'await' : 'return'} ${call}`),
    '}',
  ];
}

function providerMethod(method: Method): Lines {
  // In an interface, a bare `new(...)` would declare a constructor.
  const name = method.property === 'new' ? "'new'" : method.property;
  return [
    docComment(method.comment),
    `${name}(request: ${method.request.name}): rt.Awaitable<${resultOf(method)}>;`,
  ];
}

function failures(statuses?: Enumeration): string {
  const members = statuses?.members.filter(({ value }) => value !== 0) ?? [];
  return literal(Object.fromEntries(members.map(({ name, value }) => [name, value])));
}

function protocol(service: Service): Lines {
  const { name, instances, methods } = service;
  return [
    `export const ${camelCase(name)}Protocol: rt.Protocol<${name}Client, ${name}Provider> = {`,
    indent(
      `name: '${name}',`,
      'instances: [',
      indent(
        instances.map(
          ({ name, uuid, protobufAliasOf }) =>
            `${literal({ name: quoted(name), uuid: quoted(uuid), protobufAliasOf: quoted(protobufAliasOf) })},`,
        ),
      ),
      '],',
      `inlineControl: ${service.inlineControl},`,
      `statuses: ${failures(service.statuses)},`,
      `operations: ${operationsOf(service)},`,
      `createClient: (caller) => new ${name}Client(caller),`,
      'dispatch(provider, opcode, request) {',
      indent(
        'switch (opcode) {',
        indent(
          methods.map(
            ({ opcode, property, request }) =>
              `case ${hex(opcode)}: return provider.${property}(request as ${request.name});`,
          ),
          `default: throw new globalThis.RangeError(\`${name} has no opcode \${opcode}.\`);`,
        ),
        '}',
      ),
      '},',
    ),
    '};',
  ];
}

function serviceParts(service: Service): Lines[] {
  const { name, methods, comment } = service;
  const operations = methods.map(({ property, opcode, repeatable, request, reply }) => {
    const operation = {
      name: quoted(property),
      opcode: hex(opcode),
      repeatable,
      request: request.name,
      reply: reply.name,
    };
    return `${property}: ${literal(operation)},`;
  });
  return [
    [`const ${operationsOf(service)} = {`, indent(operations), '};'],
    [docComment(comment), `export interface ${name}Provider {`, indent(methods.map(providerMethod)), '}'],
    [
      docComment(comment),
      `export class ${name}Client {`,
      indent(
        'readonly #caller: rt.Caller;',
        'constructor(caller: rt.Caller) {',
        indent('this.#caller = caller;'),
        '}',
      ),
      indent(methods.map((method) => clientMethod(service, method))),
      '}',
    ],
    protocol(service),
  ];
}

export function writeIndexModule(definition: Definition, runtime: string): string {
  const { messages, enumerations, services } = definition;
  const structs = new Set(
    messages
      .flatMap(({ fields }) => fields)
      .flatMap(({ element, tag }) =>
        element.kind === 'message' && tag === undefined ? [element.message] : [],
      ),
  );
  return paragraphs([
    [
      `// ${banner(definition)}`,
      '/* eslint-disable */',
      messages.length > 0 && [
        `import * as rt from '${runtime}';`,
        "import * as messages from './messages.js';",
      ],
    ],
    enumerations.length > 0 &&
      `export { ${enumerations.map(({ name }) => name).join(', ')} } from './messages.js';`,
    messages.length > 0 && 'const c = rt.packedC;',
    ...messages.flatMap((message) => [
      messageType(message, structs.has(message)),
      ...(structs.has(message) ? structFunctions(message) : []),
    ]),
    ...services.flatMap(serviceParts),
  ]);
}
