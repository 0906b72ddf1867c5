// messages.ts: the message types and protobuf functions, which ts-proto writes.
import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { create, fromBinary, type MessageInitShape, toBinary } from '@bufbuild/protobuf';
import {
  CodeGeneratorRequestSchema,
  CodeGeneratorResponseSchema,
  FieldDescriptorProto_Label as Label,
  FieldDescriptorProto_Type as Type,
  type FileDescriptorProtoSchema,
} from '@bufbuild/protobuf/wkt';
import { importOptional } from '../../../components/common/optional-package.js';
import type { Declaration, Definition, Field, Message } from '../definition.js';
import { banner, commentText } from './text.js';

const PARAMETERS = [
  'forceLong=bigint',
  'outputJsonMethods=false',
  'outputPartialMethods=false',
  'enumsAsLiterals=true',
  'unrecognizedEnum=false',
  'exportCommonSymbols=false',
  'snakeToCamel=false',
];

/** Field numbers in descriptor.proto, of which the path to a comment is made. */
const PATH = { message: 4, enumeration: 5, member: 2 };

function typeNameOf({ element }: Field): string | undefined {
  if (element.kind === 'message') return element.message.name;
  return element.kind === 'integer' ? element.enumeration?.name : undefined;
}

function comments(
  kind: number,
  index: number,
  outer: Declaration,
  members: readonly Declaration[],
): { path: number[]; leadingComments: string }[] {
  return [outer, ...members].map(({ comment }, position) => ({
    path: position === 0 ? [kind, index] : [kind, index, PATH.member, position - 1],
    leadingComments: commentText(comment),
  }));
}

/** ts-proto writes fields in the order given, and protoc in the order of their numbers. */
function byNumber({ fields }: Message): Field[] {
  return fields.toSorted((a, b) => a.number - b.number);
}

function describeFile(
  definition: Definition,
  name: string,
): MessageInitShape<typeof FileDescriptorProtoSchema> {
  const { messages, enumerations } = definition;
  return {
    name: `${name}.proto`,
    package: name,
    syntax: 'proto3',
    enumType: enumerations.map((enumeration) => ({
      name: enumeration.name,
      value: enumeration.members.map((member) => ({ name: member.name, number: member.value })),
    })),
    messageType: messages.map((message) => ({
      name: message.name,
      field: byNumber(message).map((field) => ({
        name: field.property,
        jsonName: field.property,
        number: field.number,
        label: field.repeated ? Label.REPEATED : Label.OPTIONAL,
        type: Type[(field.declared ?? field.type).toUpperCase() as keyof typeof Type],
        typeName: typeNameOf(field) && `.${name}.${typeNameOf(field)}`,
      })),
    })),
    sourceCodeInfo: {
      location: [
        ...messages.flatMap((message, index) => comments(PATH.message, index, message, byNumber(message))),
        ...enumerations.flatMap((item, index) => comments(PATH.enumeration, index, item, item.members)),
      ],
    },
  };
}

/** Fits ts-proto's text to what the runtime guarantees. */
function adapt(text: string, definition: Definition, runtime: string): string {
  const body = text
    .slice(text.indexOf('/* eslint-disable */'))
    .replace(/^(import .* from )"@bufbuild\/protobuf\/wire";$/m, `$1"${runtime}";`)
    // The runtime fills in absent nested messages.
    .replace(/^( {2}\w+:)\s+(?:\| )?(\w+)\s+\| undefined;$/gm, '$1 $2;')
    .replace(/^function createBase[^]*?^}/gm, (base) =>
      base.replaceAll(': undefined', ': undefined as never'),
    )
    // Enums are open: a newer peer may send a member that is not listed.
    .replace(/^(export type \w+ =\s+typeof \w+\[keyof typeof \w+\]);$/gm, '$1 | (number & {});')
    .replace(/^export namespace \w+ {$[^]*?^}\n\n/gm, '')
    .replace(/^( +message\..*) as any(\)?;)$/gm, '$1$2')
    // No message holds itself, so there is no depth to count.
    .replace(
      /^ {4}const previousRecursionDepth[^]*?^ {4}try {\n([^]*?)^ {4}} finally {\n.*\n {4}}\n/gm,
      (_, inner: string) => inner.replace(/^ {2}/gm, '').replace(/\n\n/g, '\n'),
    )
    .replace(/^( +if \(tag !== \d+\)) {\n +break;\n +}$/gm, '$1 break;');
  return `// ${banner(definition)}\n${body}\nexport {};\n`;
}

/** Runs ts-proto as protoc would, once for all definitions, because it is slow to start. */
export async function writeMessagesModules(
  jobs: readonly { definition: Definition; runtime: string }[],
): Promise<string[]> {
  const plugin = await importOptional('ts-proto', 'The protocol compiler', async () =>
    createRequire(import.meta.url).resolve('ts-proto/protoc-gen-ts_proto'),
  );
  const protoFile = jobs.map(({ definition }, index) => describeFile(definition, `file${index}`));
  const request = create(CodeGeneratorRequestSchema, {
    fileToGenerate: protoFile.map(({ name }) => name ?? ''),
    parameter: PARAMETERS.join(','),
    protoFile,
  });
  const input = toBinary(CodeGeneratorRequestSchema, request);
  const output = execFileSync(process.execPath, [plugin], { input, maxBuffer: Infinity, stdio: 'pipe' });
  const { file: files } = fromBinary(CodeGeneratorResponseSchema, output);
  return jobs.map(({ definition, runtime }, index) => adapt(files[index].content, definition, runtime));
}
