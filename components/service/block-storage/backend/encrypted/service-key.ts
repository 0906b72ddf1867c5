import { codeOf, TrustwireError } from '../../../../common/error.js';
import type { Caller } from '../../../../../protocols/runtime/protocol.js';
import { Alg, KeyType } from '../../../crypto/backend/psa/builders.js';
import { Crypto } from '../../../crypto/client/crypto.js';
import { DEVICE_KEY_ID } from '../../../crypto/key-store/built-in-keys.js';
import type { DeriveKey } from './keys.js';

export interface ServiceKey {
  readonly id?: number;
  readonly length: number;
  readonly salt: Uint8Array;
  /** Gives the root key to import, should the service not have it yet. */
  readonly provision?: () => Promise<Uint8Array>;
}

/** Has the crypto service run the HKDF, so that only the derived keys leave it. */
export async function deriveInService(
  caller: Caller,
  { id = DEVICE_KEY_ID, length, salt, provision }: ServiceKey,
): Promise<DeriveKey> {
  const crypto = new Crypto(caller);
  const algorithm = Alg.hkdf('sha256');
  try {
    await crypto.keyInfo(id);
  } catch (error) {
    if (codeOf(error) !== 'INVALID_HANDLE') throw error;
    if (!provision) {
      const problem = `The crypto service has no key ${id} for this service`;
      throw new TrustwireError(
        'DOES_NOT_EXIST',
        `${problem}; restore its key store, or add root-key to have the key imported.`,
      );
    }
    const rootKey = await provision();
    await crypto
      .importKey({ id, type: KeyType.derive(8 * length), algorithm, usage: ['derive'] }, rootKey)
      .finally(() => rootKey.fill(0));
  }
  return (info) => crypto.deriveBytes(algorithm, { secret: id, salt, info }, length);
}
