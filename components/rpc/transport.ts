import type { FieldDescription, Protocol } from '../../protocols/runtime/protocol.js';
import type { TrustwireError } from '../common/error.js';

/** One call, in bytes. Whoever it is sent to calls `resolve` or `reject` once, possibly at once. */
export interface Call {
  readonly opcode: number;
  readonly encoding: number;
  readonly body: Uint8Array;
  /** Whether the call may be sent again when its outcome is unknown. */
  readonly repeatable?: boolean;
  /** Set when nobody waits for the result any more, so that a call still in a queue need not be sent. */
  readonly abandoned?: boolean;
  resolve(body: Uint8Array): void;
  reject(error: TrustwireError): void;
}

/** One client's session with one service. The whole stack rests on these two methods. */
export interface Channel {
  /** Known on the serving side only. */
  readonly protocol?: Protocol;
  /** Never throws. Calls reach the provider in the order sent. */
  send(call: Call): void;
  /** Frees the session's handles once its calls have ended. */
  close(): void;
}

export interface ServiceListing {
  readonly name: string;
  readonly uuid: string;
  /** The name of the `service` in its .proto. */
  readonly protocol: string;
}

export interface OperationDescription {
  readonly name: string;
  readonly opcode: number;
  readonly repeatable: boolean;
  readonly request: readonly FieldDescription[];
  readonly reply: readonly FieldDescription[];
}

/** What a caller must know of a protocol, beyond its operations. */
export type ProtocolTraits = Pick<Protocol, 'inlineControl' | 'statuses'>;

export interface ServiceDescription extends ServiceListing, ProtocolTraits {
  readonly operations: readonly OperationDescription[];
}

/** A deployment's services, as one client reaches them. */
export interface Transport {
  /** Every channel has handles of its own. `delegates` are those on whose behalf the client acts. */
  open(uuid: string, delegates?: readonly string[]): Promise<Channel>;
  list(): Promise<ServiceListing[]>;
  describe(uuid: string): Promise<ServiceDescription>;
  /** Closes its channels too. */
  close(): Promise<void>;
}
