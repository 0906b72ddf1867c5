import type { CallOut } from '../../../../protocols/service/partition/generated/index.js';
import { NO_BYTES, ownCopy } from '../../../common/bytes.js';
import type { TrustwireError } from '../../../common/error.js';
import { PSA_STATUS } from '../../../common/status.js';
import type { PartitionMessage, PartitionStatus } from '../definition.js';
import { bytesOf, isCount, MAX_VECTORS, padded } from '../vectors.js';
import type { Panic } from './plan.js';

export const CONNECT = -1;
export const DISCONNECT = -2;
const CONNECT_STATUSES: readonly number[] = [0, PSA_STATUS.CONNECTION_REFUSED, PSA_STATUS.CONNECTION_BUSY];

/** What the messages of one connection share. A stateless request has one to itself. */
export interface Origin {
  readonly client: string;
  readonly clientId: number;
  readonly isStateless: boolean;
  rhandle?: unknown;
}

export interface Outcome extends CallOut {
  /** The service's own words, where it failed by throwing. */
  readonly error?: TrustwireError;
}

export interface Delivery {
  readonly origin: Origin;
  readonly type: number;
  readonly inputs?: readonly Uint8Array[];
  readonly outputSizes?: readonly number[];
}

export function statusNumber(status: PartitionStatus | void, panic: Panic): number {
  const number = typeof status === 'string' ? PSA_STATUS[status] : (status ?? 0);
  if (typeof number === 'number' && (number | 0) === number) return number;
  return panic('it gave a status that is neither a 32-bit integer nor the name of a PSA error');
}

export class Message implements PartitionMessage {
  readonly kind: PartitionMessage['kind'];
  readonly type: number;
  readonly client: string;
  readonly clientId: number;
  readonly inputSizes: readonly number[];
  readonly outputSizes: readonly number[];
  readonly #origin: Origin;
  readonly #unread: Uint8Array[];
  readonly #chunks: Uint8Array[][] = [[], [], [], []];
  readonly #written = padded([]);
  readonly #panic: Panic;
  readonly #mayReply: boolean;
  #onReply?: (outcome: Outcome) => void;

  constructor(
    { origin, type, inputs = [], outputSizes = [] }: Delivery,
    mayReply: boolean,
    panic: Panic,
    onReply: (outcome: Outcome) => void,
  ) {
    this.kind = type === CONNECT ? 'connect' : type === DISCONNECT ? 'disconnect' : 'request';
    this.type = type;
    this.client = origin.client;
    this.clientId = origin.clientId;
    this.inputSizes = padded(inputs.map(({ length }) => length));
    this.outputSizes = padded(outputSizes);
    this.#origin = origin;
    this.#unread = [...inputs];
    this.#mayReply = mayReply;
    this.#panic = panic;
    this.#onReply = onReply;
  }

  get rhandle(): unknown {
    return this.#origin.rhandle;
  }

  read(index: number, length = Number.MAX_SAFE_INTEGER): Buffer {
    return ownCopy(this.#take('read', index, length));
  }

  skip(index: number, length: number): number {
    return this.#take('skip', index, length).length;
  }

  write(index: number, data: Uint8Array | string): void {
    this.#checkVector('write', index);
    const bytes = bytesOf(data) ?? this.#panic('it called write with neither bytes nor text');
    if (bytes.length > this.outputSizes[index] - this.#written[index])
      this.#panic(`it wrote past the ${this.outputSizes[index]} bytes of output vector ${index}`);
    this.#chunks[index].push(Buffer.from(bytes));
    this.#written[index] += bytes.length;
  }

  setRhandle(rhandle: unknown): void {
    this.#checkOpen('setRhandle');
    if (this.#origin.isStateless) this.#panic('it called setRhandle in a stateless service');
    this.#origin.rhandle = rhandle;
  }

  reply(status?: PartitionStatus): void {
    if (!this.#mayReply) this.#panic('it called reply, but an SFN service returns its status');
    this.complete(status);
  }

  complete(given: PartitionStatus | void, error?: TrustwireError): void {
    const onReply = this.#checkOpen('reply');
    const status = statusNumber(given, this.#panic);
    if (this.type === CONNECT && !CONNECT_STATUSES.includes(status))
      this.#panic(`it answered a connection with ${status}, not 0, CONNECTION_REFUSED or CONNECTION_BUSY`);
    this.#onReply = undefined;
    onReply({ status, outputSizes: this.#written, outputs: Buffer.concat(this.#chunks.flat()), error });
  }

  #take(action: string, index: number, length: number): Uint8Array {
    this.#checkVector(action, index);
    if (!isCount(length)) this.#panic(`it called ${action} with a length that is not a whole number`);
    const unread = this.#unread[index] ?? NO_BYTES;
    this.#unread[index] = unread.subarray(length);
    return unread.subarray(0, length);
  }

  #checkOpen(action: string): (outcome: Outcome) => void {
    return this.#onReply ?? this.#panic(`it called ${action} on a message that was already answered`);
  }

  #checkVector(action: string, index: number): void {
    this.#checkOpen(action);
    if (this.type < 0) this.#panic(`it called ${action} on a ${this.kind} message, which has no vectors`);
    if (!isCount(index) || index >= MAX_VECTORS)
      this.#panic(`it called ${action} on a vector other than 0 to ${MAX_VECTORS - 1}`);
  }
}
