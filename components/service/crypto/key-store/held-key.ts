import { TrustwireError } from '../../../common/error.js';
import type { Key } from '../backend/key.js';
import type { KeyProperties } from './key-properties.js';

/** A key in memory, with its attributes. */
export interface HeldKey {
  readonly properties: KeyProperties;
  readonly material: Key;
  /** The serial of its record; empty unless the key is persistent. */
  readonly serial: string;
}

export function noSuchKey(id: number): TrustwireError {
  return new TrustwireError('INVALID_HANDLE', `This client has no key ${id}.`);
}
