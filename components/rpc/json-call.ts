// Calls in JSON, for people: bytes are hexadecimal, and 64-bit numbers past 2^53 are strings.
import { msgpackCodec } from '../../protocols/runtime/msgpack.js';
import {
  type Caller,
  type CallOptions,
  ENCODINGS,
  type FieldDescription,
  type MessageType,
} from '../../protocols/runtime/protocol.js';
import { fromHex, toHex } from '../common/bytes.js';
import { TrustwireError } from '../common/error.js';
import { isJsonObject, type Json, type JsonObject } from '../common/json.js';
import { suggestion } from '../common/near-name.js';
import { callerFor } from './locator.js';
import type { OperationDescription, ServiceDescription, Transport } from './transport.js';

type Fields = readonly FieldDescription[];
type Message = Record<string, unknown>;

const MSGPACK = ENCODINGS.indexOf('msgpack');
const plain = (name: string): string => name.replace(/[-_]/g, '').toLowerCase();

function invalid(message: string): TrustwireError {
  return new TrustwireError('INVALID_ARGUMENT', message);
}

function bytesFromJson(name: string, value: Json): Uint8Array {
  if (isJsonObject(value) && typeof value.text === 'string') return Buffer.from(value.text);
  if (isJsonObject(value) && typeof value.base64 === 'string' && /^[\w+/-]*=*$/.test(value.base64))
    return Buffer.from(value.base64, 'base64');
  const bytes = typeof value === 'string' ? fromHex(value) : undefined;
  if (!bytes) throw invalid(`${name} holds bytes: write hexadecimal, {"text": "…"} or {"base64": "…"}.`);
  return bytes;
}

/** A value of the wrong type is left as it is, for the codec to refuse. */
function valueFromJson(field: FieldDescription, value: Json): unknown {
  if (field.type === 'message') return messageFromJson(field.fields ?? [], value, field.name);
  if (field.type === 'bytes') return bytesFromJson(field.name, value);
  if (typeof value !== 'string' || field.type === 'string') return value;
  if (field.values && Object.hasOwn(field.values, value)) return field.values[value];
  if (!/^(-?\d{1,20}|0x[0-9a-f]{1,16})$/i.test(value)) return value;
  return field.type.endsWith('64') ? BigInt(value) : Number(value);
}

export function messageFromJson(fields: Fields, json: Json, name: string): Message {
  if (!isJsonObject(json)) throw invalid(`${name} must be a JSON object.`);
  const names = fields.map((field) => field.name);
  const entries = Object.entries(json).map(([key, value]): [string, unknown] => {
    const field = fields.find((candidate) => plain(candidate.name) === plain(key));
    if (!field) {
      throw invalid(
        `${name} has no field ${JSON.stringify(key)}${suggestion(key, names) || `; it has ${names.join(', ') || 'none'}`}.`,
      );
    }
    const isList = field.repeated && Array.isArray(value);
    return [
      field.property,
      isList ? value.map((item) => valueFromJson(field, item)) : valueFromJson(field, value),
    ];
  });
  return Object.fromEntries(entries);
}

function valueToJson(field: FieldDescription, value: unknown): Json {
  if (Array.isArray(value)) return value.map((item) => valueToJson(field, item));
  if (field.type === 'message') return messageToJson(field.fields ?? [], value as Message);
  if (field.type === 'bytes') return toHex(value as Uint8Array);
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  return value as Json;
}

export function messageToJson(fields: Fields, message: Message): JsonObject {
  return Object.fromEntries(fields.map((field) => [field.name, valueToJson(field, message[field.property])]));
}

function messageType(name: string, fields: Fields): MessageType<Message> {
  const codec = msgpackCodec<Message>(name, fields);
  return { fields, codecs: Object.assign([], { [MSGPACK]: codec }) };
}

/** Calls a service that is known only by its description. MessagePack needs no more than that. */
export class JsonCaller {
  readonly #caller: Caller;

  constructor(
    transport: Transport,
    private readonly service: ServiceDescription,
  ) {
    this.#caller = callerFor(transport, { ...service, instances: [] }, service.uuid, { encoding: MSGPACK });
  }

  /** `name` may be written in any case, with or without dashes, or as the opcode. */
  operation(name: string): OperationDescription {
    const { operations } = this.service;
    const found = operations.find(
      (candidate) => plain(candidate.name) === plain(name) || candidate.opcode === Number(name),
    );
    if (found) return found;
    const near = suggestion(
      name,
      operations.map((candidate) => candidate.name),
    );
    throw new TrustwireError(
      'RPC_INVALID_VALUE',
      `${this.service.name} has no operation ${JSON.stringify(name)}${near}.`,
    );
  }

  async call(name: string, json: Json, options?: CallOptions): Promise<JsonObject> {
    const described = this.operation(name);
    const request = messageType(described.name, described.request);
    const operation = { ...described, request, reply: messageType(described.name, described.reply) };
    const reply = await this.#caller.call(
      operation,
      messageFromJson(request.fields, json, described.name),
      options,
    );
    return messageToJson(described.reply, reply);
  }
}
