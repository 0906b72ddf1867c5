// The errors with which the backend refuses a call.
import { TrustwireError } from '../../../common/error.js';
import { isWildcard } from './psa/algorithm.js';
import type { KeySpec } from './psa/key-type.js';
import { algorithmName, keyTypeName } from './psa/names.js';

export const invalidArgument = (message: string): TrustwireError =>
  new TrustwireError('INVALID_ARGUMENT', message);
export const notSupported = (message: string): TrustwireError => new TrustwireError('NOT_SUPPORTED', message);
export const badState = (message: string): TrustwireError => new TrustwireError('BAD_STATE', message);

export function mismatch(what: string): TrustwireError {
  return new TrustwireError('INVALID_SIGNATURE', `The ${what} does not match.`);
}

export function unknownAlgorithm(algorithm: number): TrustwireError {
  return notSupported(`The algorithm ${algorithmName(algorithm)} is not supported.`);
}

export function unsuitableKey(key: KeySpec, algorithm: number): TrustwireError {
  return invalidArgument(
    `A key of type ${keyTypeName(key)} cannot do this with ${algorithmName(algorithm)}.`,
  );
}

/** PSA allows either status for a key of the wrong type. This is for where Arm's test suite expects NOT_SUPPORTED. */
export function unsupportedKey(key: KeySpec, algorithm: number): TrustwireError {
  return notSupported(unsuitableKey(key, algorithm).message);
}

/** `what` completes "This call needs ...". */
export function checkCategory(
  algorithm: number,
  isOfCategory: (algorithm: number) => boolean,
  what: string,
): void {
  if (isOfCategory(algorithm) && !isWildcard(algorithm)) return;
  const problem = isOfCategory(algorithm) ? 'is valid only in a key policy' : 'is not one';
  throw invalidArgument(`This call needs ${what}, and ${algorithmName(algorithm)} ${problem}.`);
}
