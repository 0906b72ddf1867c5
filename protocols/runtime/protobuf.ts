import { createRequire } from 'node:module';
import type * as Wire from '@bufbuild/protobuf/wire';
import { CodecError } from './codec-error.js';
import { complete, type Conversion, type Fields } from './complete.js';
import type { Codec, FieldDescription } from './protocol.js';
import { asInteger, getString, MAX_VALUES, refuse } from './values.js';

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

/** ts-proto skips a field of the wrong type, cuts wide integers, and lets a value run out of its message. */
function checkStructure(reader: BinaryReader, messageName: string, messageFields: Fields): void {
  let budget = MAX_VALUES;

  function count(): void {
    if (--budget < 0) throw new CodecError(`${messageName} holds more than ${MAX_VALUES} values.`);
  }

  function checkValue({ type, name, declared, fields = [] }: FieldDescription): void {
    count();
    const written = declared ?? type;
    if (written === 'uint32' || written === 'sint32') asInteger(reader.uint64(), name, 0, 0xffffffff);
    // Some encoders write a negative int32 in five bytes, as if it were unsigned.
    else if (written === 'int32' || written === 'enum')
      asInteger(reader.int64(), name, -0x80000000, 0xffffffff);
    else if (written === 'message') checkMessage(reader.uint32() + reader.pos, fields);
    else if (written === 'string') reader.bytes();
    else reader[written]();
  }

  function checkMessage(end: number, fields: Fields): void {
    while (reader.pos < end) {
      const [number, wireType]: [number, number] = reader.tag();
      const field = fields.find((candidate) => candidate.number === number);
      if (field && wireType === wireTypeOf(field)) {
        checkValue(field);
      } else if (field?.repeated && wireType === WIRE_TYPES.delimited) {
        count();
        const endOfList = reader.uint32() + reader.pos;
        while (reader.pos < endOfList) checkValue(field);
        if (reader.pos !== endOfList) refuse(field.name, 'whole elements');
      } else if (field) {
        refuse(field.name, `of type ${field.declared ?? field.type}`);
      } else {
        count();
        // A depth of 0 refuses groups, which proto3 does not have.
        reader.skip(wireType, number, 0);
      }
    }
    if (reader.pos !== end) throw new RangeError('A value runs past the end of its message.');
  }

  checkMessage(reader.len, messageFields);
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
        checkStructure(reader, name, fields);
        reader.pos = 0;
        return complete(fields, functions.decode(reader), name, borrow ? BORROWED : COPIED) as Message;
      } catch (error) {
        if (error instanceof CodecError) throw error;
        throw new CodecError(`${name} is cut short, or is not protobuf.`);
      }
    },
  };
}
