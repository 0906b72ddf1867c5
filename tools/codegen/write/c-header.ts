import { uuidToBytes } from '../../../components/common/uuid.js';
import {
  type Declaration,
  type Definition,
  type Field,
  type Message,
  type Service,
  uniqueKeys,
} from '../definition.js';
import { hex, snakeCase } from '../names.js';
import { banner, commentText, indent, type Lines, paragraphs } from './text.js';

/** Keywords of C and C++, and names that their compilers and standard headers define as macros. */
const RESERVED = new Set(
  `alignas alignof and and_eq asm auto bitand bitor bool break case catch char class compl concept const const_cast
  consteval constexpr constinit continue decltype default delete do double dynamic_cast else enum errno explicit export
  extern false float for friend goto if inline int linux long mutable namespace new noexcept not not_eq nullptr operator
  or or_eq private protected public register reinterpret_cast requires restrict return short signed sizeof static
  static_assert static_cast stderr stdin stdout struct switch template this thread_local throw true try typedef typeid
  typename typeof union unix unsigned using virtual void volatile while xor xor_eq`.split(/\s+/),
);

function comment(text: string): string {
  return text && `/* ${commentText(text)} */`;
}

function memberName(name: string): string {
  const member = snakeCase(name);
  return RESERVED.has(member) || member.endsWith('_t') ? `${member}_` : member;
}

class Header {
  readonly prefix: string;
  readonly #claim = uniqueKeys();

  constructor({ packageName, stem }: Definition) {
    this.prefix = snakeCase(packageName ?? stem).replace(/^(?=\d)/, 'proto_');
  }

  #name(...words: string[]): string {
    return [this.prefix, ...words.map(snakeCase)].join('_');
  }

  define(owner: Declaration, words: string[], value: string | number, note = owner.comment): string {
    const name = this.#name(...words).toUpperCase();
    this.#claim(`the C name ${name}`, owner);
    return `#define ${name} ${value} ${comment(note)}`.trimEnd();
  }

  #struct(owner: Declaration, ...words: string[]): string {
    this.#claim(`the C name ${this.#name(...words)}`, owner);
    return `struct ${this.#name(...words)}`;
  }

  #member({ element, name, count, trailing, comment: note }: Field): string {
    let type = 'uint8_t';
    if (element.kind === 'integer') type = `${element.signed ? '' : 'u'}int${element.bits}_t`;
    if (element.kind === 'string') type = 'char';
    if (element.kind === 'message') type = `struct ${this.#name(element.message.name)}`;
    const lengths = [trailing ? '' : count, element.kind === 'bytes' ? element.size : undefined];
    const arrays = lengths.map((length) => (length === undefined ? '' : `[${length}]`)).join('');
    return `${type} ${memberName(name)}${arrays}; ${comment(note)}`.trimEnd();
  }

  message(message: Message): Lines {
    const { name, fixed, records, trailing } = message;
    if (message.fields.length === 0) return [];
    const claim = uniqueKeys();
    for (const field of message.fields) claim(`the C name ${memberName(field.name)}`, field);
    const members = [...fixed, ...(trailing ? [trailing] : [])].map((field) => this.#member(field));
    return [
      comment(message.comment),
      fixed.length > 0 && [`${this.#struct(message, name)} {`, indent(members), '};'],
      // C has no struct that holds only a flexible array.
      fixed.length === 0 &&
        trailing &&
        comment(`${name} is only: ${this.#member({ ...trailing, comment: '' })}`),
      records.map((field) => this.define(field, [name, 'tag', field.name], field.tag)),
    ];
  }

  service(service: Service): Lines {
    const { name, instances, methods } = service;
    return [
      comment(service.comment),
      instances.map((instance) => {
        const bytes = [...uuidToBytes(instance.uuid)].map(
          (byte) => `0x${byte.toString(16).padStart(2, '0')}`,
        );
        return this.define(service, [instance.name, 'uuid'], `{ ${bytes.join(', ')} }`, '');
      }),
      methods.map((method) => {
        const note = `${method.request.name} -> ${method.reply.name}`;
        return this.define(method, [name, 'opcode', method.name], hex(method.opcode), note);
      }),
      service.inlineControl && [
        comment(
          'Every request body and reply body of this service starts with its prefix; the message follows.',
        ),
        `${this.#struct(service, name, 'request_prefix')} { uint32_t opcode; };`,
        `${this.#struct(service, name, 'reply_prefix')} { int32_t status; };`,
      ],
    ];
  }
}

export function writeCHeader(definition: Definition): string {
  const header = new Header(definition);
  const guard = `TRUSTWIRE_${header.prefix}_${snakeCase(definition.stem)}_H`.toUpperCase();
  return paragraphs([
    [
      comment(banner(definition)),
      comment(
        'Structs are little-endian. Records follow a struct: a tag and a length (big-endian u16), then the value.',
      ),
      `#ifndef ${guard}`,
      `#define ${guard}`,
    ],
    '#include <stdint.h>',
    '#pragma pack(push, 1)',
    ...definition.services.map((service) => header.service(service)),
    ...definition.enumerations.map(({ name, members, comment: note }) => [
      comment(note),
      members.map((member) => {
        // A member often carries its enum's name already, as the protobuf style guide asks.
        const words = snakeCase(member.name).startsWith(`${snakeCase(name)}_`) ? [] : [name];
        return header.define(
          member,
          [...words, member.name],
          member.value < 0 ? `(${member.value})` : member.value,
        );
      }),
    ]),
    ...definition.messages.map((message) => header.message(message)),
    '#pragma pack(pop)',
    '#endif',
  ]);
}
