import type { Caller, CallOptions, Codec, Operation } from '../../protocols/runtime/protocol.js';
import { recycle } from '../../protocols/runtime/spare-buffers.js';
import { messageOf, TrustwireError } from '../common/error.js';
import { hasInlineControl, splitPrefix, withPrefix } from './inline-control.js';
import type { Call, Channel, ProtocolTraits } from './transport.js';
import { asRpcError, withStatusName } from './wire-error.js';

const MAX_TIMER_MS = 2 ** 31 - 1;

export function encodeRequest<Request>(
  operation: Operation<Request>,
  request: Partial<Request>,
  encoding: number,
  traits: ProtocolTraits,
): Uint8Array {
  try {
    const body = operation.request.codecs[encoding].encode(request);
    return hasInlineControl(traits, encoding) ? withPrefix(operation.opcode, body) : body;
  } catch (error) {
    throw new TrustwireError('INVALID_ARGUMENT', messageOf(error), { cause: error });
  }
}

export function decodeReply<Reply>(
  codec: Codec<Reply>,
  body: Uint8Array,
  encoding: number,
  traits: ProtocolTraits,
): Reply {
  try {
    // No transport reuses the memory of a reply, so its bytes need no copy.
    return codec.decode(hasInlineControl(traits, encoding) ? splitPrefix(body)[1] : body, true);
  } catch (error) {
    throw asRpcError(error, 'RPC_INVALID_RESPONSE_BODY');
  }
}

class TypedCall<Reply> implements Call {
  readonly opcode: number;
  readonly repeatable: boolean;
  abandoned = false;
  #unwatch?: () => void;

  constructor(
    private readonly operation: Operation<unknown, Reply>,
    readonly encoding: number,
    readonly body: Uint8Array,
    private readonly traits: ProtocolTraits,
    private readonly onReply: (reply: Reply) => void,
    private readonly onError: (error: unknown) => void,
  ) {
    this.opcode = operation.opcode;
    this.repeatable = operation.repeatable;
  }

  watch(timeout: number | undefined, signal: AbortSignal | undefined): void {
    const abandon = (code: string, what: string, cause?: unknown): void => {
      this.abandoned = true;
      this.reject(
        new TrustwireError(code, `The call to ${this.operation.name} ${what}.`, cause ? { cause } : {}),
      );
    };
    const abort = (): void => abandon('ABORTED', 'was aborted', signal?.reason);
    if (signal?.aborted) return abort();
    const expire = (): void =>
      abandon('TIMEOUT', `had no answer within ${timeout} ms, and may still take effect`);
    const timer = timeout === undefined || timeout > MAX_TIMER_MS ? undefined : setTimeout(expire, timeout);
    signal?.addEventListener('abort', abort);
    this.#unwatch = () => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    };
  }

  resolve(body: Uint8Array): void {
    this.#unwatch?.();
    recycle(this.body);
    try {
      this.onReply(decodeReply(this.operation.reply.codecs[this.encoding], body, this.encoding, this.traits));
    } catch (error) {
      this.onError(error);
    }
  }

  reject(error: TrustwireError): void {
    this.#unwatch?.();
    this.onError(withStatusName(error, this.traits.statuses));
  }
}

export interface CallerSettings {
  /** An encoding number; packed-C by default. */
  readonly encoding?: number;
  /** For calls that give none of their own. */
  readonly timeout?: number;
}

/** Turns typed calls into bytes on a channel. */
export class ChannelCaller implements Caller {
  readonly #channel: Channel;
  readonly #traits: ProtocolTraits;
  readonly #encoding: number;
  readonly #timeout?: number;

  constructor(channel: Channel, traits: ProtocolTraits, { encoding = 0, timeout }: CallerSettings = {}) {
    this.#channel = channel;
    this.#traits = traits;
    this.#encoding = encoding;
    this.#timeout = timeout;
  }

  call<Request, Reply>(
    operation: Operation<Request, Reply>,
    request: Partial<Request>,
    options?: CallOptions,
  ): Promise<Reply> {
    return new Promise((resolve, reject) => {
      const body = encodeRequest(operation, request, this.#encoding, this.#traits);
      const call = new TypedCall<Reply>(operation, this.#encoding, body, this.#traits, resolve, reject);
      const timeout = options?.timeout ?? this.#timeout;
      if (timeout !== undefined || options?.signal) call.watch(timeout, options?.signal);
      if (!call.abandoned) this.#channel.send(call);
    });
  }
}
