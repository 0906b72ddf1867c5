import { TrustwireError } from '../../common/error.js';

/** PSA_MAX_IOVEC: of input and output vectors together. */
export const MAX_VECTORS = 4;
const MAX_VECTOR_BYTES = 8 * 1024 * 1024;
const MAX_CALL_TYPE = 0x7fff;

export function programmerError(problem: string): TrustwireError {
  return new TrustwireError('PROGRAMMER_ERROR', `${problem}.`);
}

export function isCount(value: number): boolean {
  return Number.isSafeInteger(value) && value >= 0;
}

export function totalOf(sizes: readonly number[]): number {
  return sizes.reduce((sum, size) => sum + size, 0);
}

/** Undefined for anything but bytes or text. */
export function bytesOf(data: Uint8Array | string): Uint8Array | undefined {
  if (typeof data === 'string') return Buffer.from(data);
  return ArrayBuffer.isView(data) ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength) : undefined;
}

/** The rules of psa_call() that both ends apply. */
export function checkRequest(
  type: number,
  inputSizes: readonly number[],
  outputSizes: readonly number[],
): void {
  if (!isCount(type) || type > MAX_CALL_TYPE)
    throw programmerError(`A request's type is a whole number from 0 to ${MAX_CALL_TYPE}, not ${type}`);
  if (inputSizes.length + outputSizes.length > MAX_VECTORS)
    throw programmerError(`A request has at most ${MAX_VECTORS} vectors, inputs and outputs together`);
  if (!outputSizes.every(isCount))
    throw programmerError('The size of an output vector is a whole number of bytes');
  if (Math.max(totalOf(inputSizes), totalOf(outputSizes)) > MAX_VECTOR_BYTES)
    throw programmerError(`A request's inputs, and its outputs, come to at most ${MAX_VECTOR_BYTES} bytes`);
}

/** Sizes as they travel, and as a service sees them: an absent vector is an empty one. */
export function padded(sizes: readonly number[]): number[] {
  return Array.from({ length: MAX_VECTORS }, (_, index) => sizes[index] ?? 0);
}

export function unpadded(sizes: readonly number[]): number[] {
  return sizes.slice(0, sizes.findLastIndex((size) => size > 0) + 1);
}

/** Views of vectors that lie end to end. */
export function splitVectors(bytes: Uint8Array, sizes: readonly number[]): Uint8Array[] {
  let end = 0;
  return sizes.map((size) => bytes.subarray(end, (end += size)));
}
