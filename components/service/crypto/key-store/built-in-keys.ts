import { uuidToBytes } from '../../../common/uuid.js';
import type { Platform } from '../../../platform/platform.js';
import type { CryptoBackend } from '../backend/backend.js';
import type { Key } from '../backend/key.js';
import { Alg, KeyType } from '../backend/psa/builders.js';
import { PERSISTENCE, USAGE } from '../backend/psa/key-policy.js';
import { bytesFor, isUnstructured, KEY_TYPE } from '../backend/psa/key-type.js';
import { DERIVATION_STEP } from '../backend/psa/steps.js';
import type { KeyProperties } from './key-properties.js';

/** The id that TF-M gives its hardware unique key. */
export const DEVICE_KEY_ID = 0x7fff815b;

export interface BuiltInKey extends KeyProperties {
  /** The clients that have it; by default all. */
  readonly clients?: readonly string[];
}

export const DEVICE_KEY: BuiltInKey = {
  ...KeyType.derive(256),
  lifetime: PERSISTENCE.READ_ONLY,
  id: DEVICE_KEY_ID,
  usage: USAGE.DERIVE,
  algorithm: Alg.hkdf('sha256'),
};

const LABEL = 'trustwire crypto built-in key';
const SEED_LENGTH = 32;

/** The same bytes for the same platform, service, client, id, type and size, in every release. */
export async function deriveBuiltInKey(
  key: KeyProperties,
  { client, service }: { client: string; service: string },
  platform: Platform,
  backend: CryptoBackend,
): Promise<Key> {
  const numbers = Buffer.alloc(12);
  [key.id, key.type, key.bits].forEach((value, index) => numbers.writeUInt32LE(value, 4 * index));
  const context = Buffer.concat([uuidToBytes(service), uuidToBytes(client), numbers]);
  const isPlainBytes = isUnstructured(key.type) && key.type !== KEY_TYPE.DES;
  const seed = platform.deriveKey(LABEL, isPlainBytes ? bytesFor(key.bits) : SEED_LENGTH, context);
  try {
    return await (isPlainBytes ? backend.importKey(key, seed) : expand(seed, key, backend));
  } finally {
    seed.fill(0);
  }
}

/** Other types need PSA's rule for making a key of them from a stream of bytes. */
async function expand(seed: Uint8Array, key: KeyProperties, backend: CryptoBackend): Promise<Key> {
  const derivation = await backend.derivation(Alg.hkdfExpand('sha256'));
  try {
    derivation.inputBytes(DERIVATION_STEP.SECRET, seed);
    derivation.inputBytes(DERIVATION_STEP.INFO, Buffer.from(LABEL));
    return await derivation.outputKey(key);
  } finally {
    derivation.abort();
  }
}
