import { createRequire } from 'node:module';
import type * as Wire from '@bufbuild/protobuf/wire';
import { CodecError } from './codec-error.js';
import { complete, type Conversion, type Fields } from './complete.js';
import type { Codec, FieldDescription } from './protocol.js';
import { asInteger, checkCount, getString, refuse } from './values.js';

// The library takes longer to load than all generated code together, so these are bound on first use.
export let BinaryReader: typeof Wire.BinaryReader;
export let BinaryWriter: typeof Wire.BinaryWriter;
export type BinaryReader = Wire.BinaryReader;
export type BinaryWriter = Wire.BinaryWriter;

function loadLibrary(): void {
  if (BinaryReader !== undefined) return;
  ({ BinaryReader, BinaryWriter } = createRequire(import.meta.url)('@bufbuild/protobuf/wire') as typeof Wire);
}

/** What ts-proto writes for each message. */
export interface ProtobufFunctions<Message> {
  encode(message: Message): BinaryWriter;
  decode(input: BinaryReader): Message;
}

const WIRE_TYPES = { varint: 0, bits64: 1, delimited: 2, bits32: 5 };

function wireTypeOf({ type, declared }: FieldDescription): number {
  if (type === 'message' || type === 'bytes' || type === 'string') return WIRE_TYPES.delimited;
  if (declared?.endsWith('fixed32')) return WIRE_TYPES.bits32;
  return declared?.endsWith('fixed64') ? WIRE_TYPES.bits64 : WIRE_TYPES.varint;
}

function checkValue(reader: BinaryReader, field: FieldDescription): void {
  const { type, name, declared = type } = field;
  if (declared === 'uint32' || declared === 'sint32') asInteger(reader.uint64(), name, 0, 0xffffffff);
  // Some encoders write a negative int32 in five bytes, as if it were unsigned.
  else if (declared === 'int32' || declared === 'enum')
    asInteger(reader.int64(), name, -0x80000000, 0xffffffff);
  else if (declared === 'message') checkStructure(reader, reader.uint32() + reader.pos, field.fields ?? []);
  else if (declared === 'string') reader.bytes();
  else reader[declared]();
}

/** ts-proto skips a field of the wrong type, cuts wide integers, and lets a value run out of its message. */
function checkStructure(reader: BinaryReader, end: number, fields: Fields): void {
  let counts: Map<FieldDescription, number> | undefined;
  const checkElement = (field: FieldDescription): void => {
    checkValue(reader, field);
    if (!field.repeated) return;
    const count = ((counts ??= new Map<FieldDescription, number>()).get(field) ?? 0) + 1;
    checkCount(count, field.name);
    counts.set(field, count);
  };
  while (reader.pos < end) {
    const [number, wireType]: [number, number] = reader.tag();
    const field = fields.find((candidate) => candidate.number === number);
    if (!field) reader.skip(wireType, number);
    else if (wireType === wireTypeOf(field)) checkElement(field);
    else if (wireType === WIRE_TYPES.delimited && field.repeated) {
      const endOfList = reader.uint32() + reader.pos;
      while (reader.pos < endOfList) checkElement(field);
      if (reader.pos !== endOfList) refuse(field.name, 'whole elements');
    } else refuse(field.name, `of type ${field.declared ?? field.type}`);
  }
  if (reader.pos !== end) throw new RangeError('A value runs past the end of its message.');
}

const decodeUtf8 = (bytes: Uint8Array): string => getString(bytes, 0, bytes.length, 'A string');

const SENT: Conversion = { read: (message, field) => message[field.property], key: 'property', borrow: true };
const COPIED: Conversion = {
  read(message, { property, size }) {
    // Protobuf cannot tell an empty array from an absent one.
    const value = message[property];
    return size !== undefined && (value as ArrayLike<unknown> | undefined)?.length === 0 ? undefined : value;
  },
  key: 'property',
};
const BORROWED: Conversion = { ...COPIED, borrow: true };

export function protobufCodec<Message>(
  name: string,
  fields: Fields,
  functions: ProtobufFunctions<Message>,
): Codec<Message> {
  return {
    encode(message) {
      loadLibrary();
      return functions.encode(complete(fields, message, name, SENT) as Message).finish();
    },
    decode(body, borrow) {
      loadLibrary();
      try {
        const reader = new BinaryReader(body, decodeUtf8);
        checkStructure(reader, body.length, fields);
        reader.pos = 0;
        return complete(fields, functions.decode(reader), name, borrow ? BORROWED : COPIED) as Message;
      } catch (error) {
        if (error instanceof CodecError) throw error;
        throw new CodecError(`${name} is cut short, or is not protobuf.`);
      }
    },
  };
}
