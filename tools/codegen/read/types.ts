import type Protobuf from 'protobufjs';
import { suggestion } from '../../../components/common/near-name.js';
import { isSignedEnum } from '../../../protocols/runtime/complete.js';
import { MAX_ELEMENTS, MAX_FIXED_SIZE } from '../../../protocols/runtime/values.js';
import {
  type Declaration,
  type Element,
  type Enumeration,
  fail,
  type Field,
  type Message,
  uniqueKeys,
  valuesOf,
} from '../definition.js';
import { camelCase } from '../names.js';
import { layOut } from './layout.js';
import { Options } from './options.js';
import type { Library } from './source-file.js';

const MAX_DEPTH = 16;
const MAX_FIELD_NUMBER = 2 ** 29 - 1;
const INTEGER = /^(u?int|sint|s?fixed)(32|64)$/;
const SCALARS = ['uint32', 'int32', 'uint64', 'int64', 'bool', 'string', 'bytes'];

/** Names that generated TypeScript uses itself, or that ts-proto would change. */
const RESERVED_TYPES =
  /^(BigInt|BinaryReader|BinaryWriter|Date|Function|MessageFns|Object|Partial|Promise|Uint8Array)$/;

/** Reads messages and enums, each once, and keeps them in an order in which they can be defined. */
export class TypeReader {
  readonly messages = new Map<Protobuf.Type, Message>();
  readonly enumerations = new Map<Protobuf.Enum, Enumeration>();
  /** Claims a name that the generated module exports. */
  readonly claim = uniqueKeys();
  readonly #library: Library;
  readonly #places: ReadonlyMap<string, string>;
  readonly #open = new Set<Protobuf.Type>();

  constructor(library: Library, places: ReadonlyMap<string, string>) {
    this.#library = library;
    this.#places = places;
  }

  declaration(object: { name: string; fullName: string; comment?: string | null }): Declaration {
    const { name, fullName, comment } = object;
    const place = this.#places.get(fullName) ?? fullName;
    return { name, place, comment: (comment ?? '').replace(/[\s\p{Cc}]+/gu, ' ').trim() };
  }

  /** A nested type is named Outer_Inner. */
  topLevel(object: Protobuf.ReflectionObject): Declaration {
    const declaration = this.declaration(object);
    let { name } = declaration;
    for (let outer = object.parent; outer instanceof this.#library.Type; outer = outer.parent) {
      name = `${outer.name}_${name}`;
    }
    if (!/^[A-Z]/.test(name)) fail(declaration, `the name ${name} must start with a capital letter`);
    if (RESERVED_TYPES.test(name)) fail(declaration, `generated code needs the name ${name}; choose another`);
    return { ...declaration, name };
  }

  lookUp(scope: Protobuf.Namespace, name: string, user: Declaration): Message | Enumeration {
    const { Type, Enum } = this.#library;
    const found = scope.lookup(name, [Type, Enum]);
    if (found instanceof Enum) return this.enumeration(found);
    if (!(found instanceof Type)) {
      const known = [...SCALARS, ...(scope.parent?.nestedArray ?? []).map((sibling) => sibling.name)];
      fail(user, `${user.name} uses the unknown type ${name}${suggestion(name, known)}`);
    }
    if (this.#open.has(found))
      fail(user, `${user.name} makes ${found.name} hold itself, which packed-C cannot express`);
    if (this.#open.size === MAX_DEPTH) fail(user, `${user.name} nests messages more than ${MAX_DEPTH} deep`);
    return this.message(found);
  }

  enumeration(source: Protobuf.Enum): Enumeration {
    const known = this.enumerations.get(source);
    if (known) return known;
    const declaration = this.topLevel(source);
    new Options(source, 'enum', declaration).flag('allow_alias');
    const members = Object.entries(source.values).map(([name, value]) => {
      const fullName = `${source.fullName}.${name}`;
      const member = this.declaration({ name, fullName, comment: source.comments[name] });
      if (value !== (value | 0)) fail(member, `${name} does not fit an int32`);
      return { ...member, value };
    });
    if (members[0]?.value !== 0)
      fail(declaration, `the first member of ${declaration.name} must be 0, as proto3 asks`);
    this.claim(`the name ${declaration.name}`, declaration);
    this.enumerations.set(source, { ...declaration, members });
    return this.enumeration(source);
  }

  message(source: Protobuf.Type): Message {
    const known = this.messages.get(source);
    if (known) return known;
    const declaration = this.topLevel(source);
    new Options(source, 'message', declaration).flag('deprecated');
    for (const oneof of source.oneofsArray) {
      const [first] = oneof.fieldsArray;
      const [culprit, kind] = first?.options?.proto3_optional ? [first, 'optional field'] : [oneof, 'oneof'];
      fail(
        this.declaration(culprit),
        `packed-C cannot express the ${kind} ${culprit.name}; use plain fields`,
      );
    }
    this.#open.add(source);
    const fields = source.fieldsArray.map((field) => this.#field(field, source));
    this.#open.delete(source);

    const claim = uniqueKeys();
    let depth = 1;
    for (const field of fields) {
      claim(`the TypeScript name ${field.property}`, field);
      if (field.element.kind === 'message') depth = Math.max(depth, field.element.message.depth + 1);
      if (depth > MAX_DEPTH) fail(field, `${field.name} nests messages more than ${MAX_DEPTH} deep`);
    }
    this.claim(`the name ${declaration.name}`, declaration);
    this.messages.set(source, { ...declaration, ...layOut(fields), fields, depth });
    return this.message(source);
  }

  #field(source: Protobuf.Field, scope: Protobuf.Type): Field {
    const declaration = this.declaration(source);
    const { name, id: number, repeated } = source;
    const property = camelCase(name);
    if (source.map) fail(declaration, `packed-C cannot express the map ${name}; use a repeated message`);
    if (name in {} || property in {})
      fail(declaration, `every JavaScript object has ${property}; choose another name`);
    if (number < 1 || number > MAX_FIELD_NUMBER) {
      fail(declaration, `the number of ${name} must be from 1 to ${MAX_FIELD_NUMBER}`);
    }
    const options = new Options(source, 'field', declaration);
    const bits = options.oneOf('(trustwire.bits)', [8, 16, 32]);
    const isBytes = source.type === 'bytes';
    const size = options.integer('(trustwire.size)', 1, isBytes ? MAX_FIXED_SIZE : MAX_ELEMENTS);
    const typed = this.#type(source.type, scope, declaration, bits);
    if (bits && typed.element.kind !== 'integer')
      fail(declaration, `${name} is no integer, so it has no (trustwire.bits)`);
    if (size && !isBytes && !repeated)
      fail(declaration, `${name} must be bytes or repeated to have (trustwire.size)`);
    return {
      ...declaration,
      ...typed,
      ...(isBytes ? { element: { kind: 'bytes', size } } : { count: size }),
      property,
      number,
      repeated,
      tag: options.integer('(trustwire.tag)', 1, 0xffff),
      trailing: options.flag('(trustwire.trailing)'),
    };
  }

  #type(
    type: string,
    scope: Protobuf.Type,
    field: Declaration,
    bits?: number,
  ): Pick<Field, 'type' | 'declared' | 'element'> {
    if (type === 'bool' || type === 'string' || type === 'bytes') return { type, element: { kind: type } };
    if (type === 'float' || type === 'double')
      fail(field, `packed-C has no ${type}; make ${field.name} an integer`);
    const [, family, width] = INTEGER.exec(type) ?? [];
    if (family) {
      const signed = family !== 'uint' && family !== 'fixed';
      const plain = `${signed ? 'int' : 'uint'}${width}` as Field['type'];
      const element: Element = { kind: 'integer', signed, bits: bits ?? Number(width) };
      return { type: plain, declared: plain === type ? undefined : (type as Field['declared']), element };
    }
    const found = this.lookUp(scope, type, field);
    if ('fields' in found) return { type: 'message', element: { kind: 'message', message: found } };
    bits ??= 32;
    const signed = isSignedEnum(bits, valuesOf(found));
    const limit = 2 ** (signed ? bits - 1 : bits);
    const misfit = found.members.find(({ value }) => value >= limit || value < -limit);
    if (misfit) fail(field, `${misfit.name} does not fit the ${bits} bits of ${field.name}`);
    return { type: 'enum', element: { kind: 'integer', signed, bits, enumeration: found } };
  }
}
