import type { Declaration, Definition, Enumeration, Field, Message, Service } from '../definition.js';
import { hex } from '../names.js';
import { banner, type Lines, paragraphs } from './text.js';

/** Keeps simple `code` spans, and escapes whatever else Markdown or HTML would act on. */
function prose(text: string): string {
  return text.replace(
    /`[\w .,:()=+/-]+`(?!`)|[\\`*<>[\]|&~#]|(?<!\w)_|_(?![^\W_])|^[-+=]|(?<=^\d+)[.)]/g,
    (match) => (match.length > 1 ? match : `\\${match}`),
  );
}

function table(headings: string[], rows: (string | number)[][]): Lines {
  const all = [headings, headings.map(() => '---'), ...rows];
  return rows.length > 0 && all.map((cells) => `| ${cells.join(' | ')} |`);
}

function link({ name }: Declaration): string {
  return `[${name}](#${name.toLowerCase()})`;
}

function typeOf({ element, repeated, count, type, declared }: Field): string {
  let name: string = type;
  if (element.kind === 'message') name = link(element.message);
  if (element.kind === 'bytes' && element.size) name = `bytes\\[${element.size}]`;
  if (element.kind === 'integer') {
    const packed = `${element.signed ? 'i' : 'u'}${element.bits}`;
    const isPlain = !declared && type.endsWith(`${element.bits}`);
    name = isPlain
      ? packed
      : `${packed} (${element.enumeration ? link(element.enumeration) : (declared ?? type)})`;
  }
  return repeated ? `${name} × ${count ?? 'any'}` : name;
}

function messageParts(message: Message): Lines[] {
  const row = (field: Field, position: string): (string | number)[] => [
    `\`${field.name}\``,
    typeOf(field),
    position,
    field.number,
    prose(field.comment),
  ];
  const rows = [
    ...message.fixed.map((field) => row(field, `offset ${field.offset}`)),
    ...message.records.map((field) => row(field, `record ${field.tag}`)),
    ...(message.trailing ? [row(message.trailing, `offset ${message.fixedSize} to the end`)] : []),
  ];
  return [
    `### ${message.name}`,
    prose(message.comment),
    table(['Field', 'Type', 'Packed-C', 'Protobuf', 'Meaning'], rows) || 'No fields.',
  ];
}

function enumerationParts({ name, comment, members }: Enumeration): Lines[] {
  const rows = members.map((member) => [`\`${member.name}\``, member.value, prose(member.comment)]);
  return [`### ${name}`, prose(comment), table(['Name', 'Value', 'Meaning'], rows)];
}

function serviceParts(service: Service): Lines[] {
  const body = (message: Message): string => (message.fields.length > 0 ? link(message) : '');
  return [
    `## Service ${service.name}`,
    prose(service.comment),
    table(
      ['Instance', 'UUID'],
      service.instances.map(({ name, uuid, protobufAliasOf: alias }) => [
        `\`${name}\`${alias ? ` (\`${alias}\`, with encoding 0 meaning protobuf)` : ''}`,
        `\`${uuid}\``,
      ]),
    ),
    service.inlineControl &&
      'In packed-C, a request body starts with its opcode (u32) and a reply body with its status (i32). Offsets below count from after that prefix.',
    service.statuses && `Failures carry a status from ${link(service.statuses)}.`,
    table(
      ['Opcode', 'Operation', 'Request', 'Reply', 'Repeatable', 'Meaning'],
      service.methods.map((method) => [
        hex(method.opcode),
        `\`${method.property}\``,
        body(method.request),
        body(method.reply),
        method.repeatable ? 'yes' : '',
        prose(method.comment),
      ]),
    ),
  ];
}

export function writeReferencePage(definition: Definition): string {
  const { messages, enumerations, services } = definition;
  const held = new Set(
    messages.flatMap(({ fields }) =>
      fields.map(({ element }) => element.kind === 'message' && element.message),
    ),
  );
  const shown = messages.filter((message) => message.fields.length > 0 || held.has(message));
  return paragraphs([
    `# ${prose(definition.stem)}.proto`,
    prose(banner(definition)),
    ...services.flatMap(serviceParts),
    shown.length > 0 && '## Messages',
    ...shown.flatMap(messageParts),
    enumerations.length > 0 && '## Enums',
    ...enumerations.flatMap(enumerationParts),
  ]);
}
