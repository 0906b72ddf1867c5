export type Awaitable<T> = T | Promise<T>;

/** Encodings by name, in the order of their numbers on the wire. */
export const ENCODINGS = ['packed-c', 'protobuf', 'msgpack'] as const;
export type Encoding = (typeof ENCODINGS)[number];

/** Both methods throw a CodecError that names the field, and never its value. */
export interface Codec<Message> {
  /** Absent fields count as zero or empty. The result shares no memory with `message`. */
  encode(message: Partial<Message>): Uint8Array;
  /** Byte fields are copies, unless `borrow` allows views of `body`. */
  decode(body: Uint8Array, borrow?: boolean): Message;
}

/** Plain data, so that a client with no generated code can learn a message's shape. */
export interface FieldDescription {
  /** As written in the .proto, and as MessagePack keys it. */
  readonly name: string;
  /** As written in TypeScript. */
  readonly property: string;
  readonly type: 'uint32' | 'int32' | 'uint64' | 'int64' | 'bool' | 'string' | 'bytes' | 'enum' | 'message';
  readonly repeated?: boolean;
  /** The length of a fixed array. For bytes it always counts bytes, even in a repeated field. */
  readonly size?: number;
  /** The width of an integer or enum, where it is narrower than its type. */
  readonly bits?: number;
  /** The protobuf field number. */
  readonly number?: number;
  /** The integer type as written in the .proto, where it is not `type`. */
  readonly declared?: 'sint32' | 'sint64' | 'fixed32' | 'fixed64' | 'sfixed32' | 'sfixed64';
  readonly fields?: readonly FieldDescription[];
  readonly values?: Readonly<Record<string, number>>;
}

export interface MessageType<Message> {
  readonly fields: readonly FieldDescription[];
  /** Indexed by encoding number. */
  readonly codecs: readonly Codec<Message>[];
}

export interface Operation<Request = unknown, Reply = unknown> {
  /** The method's name on the client and on the provider. */
  readonly name: string;
  readonly opcode: number;
  /** Whether a client may repeat the call when it cannot tell if it arrived (`idempotency_level`). */
  readonly repeatable: boolean;
  readonly request: MessageType<Request>;
  readonly reply: MessageType<Reply>;
}

export interface CallOptions {
  /** Milliseconds after which the call rejects with TIMEOUT. */
  readonly timeout?: number;
  readonly signal?: AbortSignal;
}

/** Carries typed calls to one service. Every generated client rests on it. */
export interface Caller {
  call<Request, Reply>(
    operation: Operation<Request, Reply>,
    request: Partial<Request>,
    options?: CallOptions,
  ): Promise<Reply>;
}

export interface ServiceInstance {
  readonly name: string;
  readonly uuid: string;
  readonly protobufAliasOf?: string;
}

/** Everything that is generated from one `service`. */
export interface Protocol<Client = unknown, Provider = unknown> {
  readonly name: string;
  readonly instances: readonly ServiceInstance[];
  readonly inlineControl: boolean;
  /** The service's own failure statuses by name; empty when it uses PSA's. */
  readonly statuses: Readonly<Record<string, number>>;
  /** Keyed by operation name. */
  readonly operations: Readonly<Record<string, Operation>>;
  createClient(caller: Caller): Client;
  /** Calls the provider's method for `opcode`, which must be one of `operations`. */
  dispatch(provider: Provider, opcode: number, request: unknown): unknown;
}
