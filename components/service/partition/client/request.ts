import type { CallOptions } from '../../../../protocols/runtime/protocol.js';
import type {
  CallIn,
  SecurePartitionClient,
} from '../../../../protocols/service/partition/generated/index.js';
import { errorFromWire } from '../../../rpc/wire-error.js';
import { bytesOf, checkRequest, padded, programmerError, splitVectors } from '../vectors.js';

export interface PartitionRequest {
  /** The service's own number for what is asked, from 0 to 32767. By default 0. */
  readonly type?: number;
  /** Text goes as UTF-8. */
  readonly inputs?: readonly (Uint8Array | string)[];
  /** The room in each output vector, in bytes. */
  readonly outputSizes?: readonly number[];
}

export interface PartitionReply {
  /** 0 or more. A negative status rejects instead, with an error that has `outputs` too. */
  readonly status: number;
  /** What the service wrote to each output vector. */
  readonly outputs: Uint8Array[];
}

/** Sees each failure before the caller does. A partition's own client panics in it. */
export type FaultHandler = (error: unknown) => never;

export async function sendRequest(
  client: SecurePartitionClient,
  target: Partial<CallIn>,
  { type = 0, inputs = [], outputSizes = [] }: PartitionRequest,
  options?: CallOptions,
): Promise<PartitionReply> {
  if (![inputs, outputSizes].every((vectors) => Array.isArray(vectors)))
    throw programmerError('"inputs" and "outputSizes" are lists, with one entry for each vector');
  const vectors = inputs.map(bytesOf);
  if (!vectors.every((vector) => vector !== undefined))
    throw programmerError('An input vector is a Uint8Array or a string');
  const inputSizes = vectors.map(({ length }) => length);
  checkRequest(type, inputSizes, outputSizes);
  const reply = await client.call(
    {
      ...target,
      type,
      inputSizes: padded(inputSizes),
      outputSizes: padded(outputSizes),
      inputs: vectors.length === 1 ? vectors[0] : Buffer.concat(vectors),
    },
    options,
  );
  const outputs = splitVectors(reply.outputs, reply.outputSizes.slice(0, outputSizes.length));
  if (reply.status >= 0) return { status: reply.status, outputs };
  // Outputs may be secret, so they stay out of a printed error.
  throw Object.defineProperty(errorFromWire(0, reply.status, ''), 'outputs', { value: outputs });
}
