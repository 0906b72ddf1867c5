import { msgpackCodec } from './msgpack.js';
import { protobufCodec, type ProtobufFunctions } from './protobuf.js';
import type { Codec, FieldDescription, MessageType } from './protocol.js';

/** Joins a message's generated parts into its three codecs. */
export function messageType<Message>(
  name: string,
  fields: readonly FieldDescription[],
  protobuf: ProtobufFunctions<Message>,
  packedC: Codec<Message>,
): MessageType<Message> {
  return { fields, codecs: [packedC, protobufCodec(name, fields, protobuf), msgpackCodec(name, fields)] };
}
