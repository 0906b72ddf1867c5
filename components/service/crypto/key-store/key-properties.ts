import type { KeyAttributes } from '../../../../protocols/service/crypto/generated/index.js';
import { TrustwireError } from '../../../common/error.js';
import { KEY_ID, locationOf, PERSISTENCE, persistenceOf, USAGE } from '../backend/psa/key-policy.js';
import type { KeySpec } from '../backend/psa/key-type.js';

/** `psa_key_attributes_t`. */
export interface KeyProperties extends KeySpec {
  readonly lifetime: number;
  readonly id: number;
  readonly usage: number;
  readonly algorithm: number;
}

/** The top of the vendor range, as in Mbed TLS. Volatile keys have the rest of it. */
export const BUILT_IN_ID = { MIN: 0x7fff0000, MAX: KEY_ID.VENDOR_MAX } as const;

const KNOWN_USAGES = Object.values<number>(USAGE).reduce((all, flag) => all | flag);

export function fromAttributes(attributes: KeyAttributes | undefined): KeyProperties {
  const { type = 0, keyBits = 0, lifetime = 0, id = 0, policy } = attributes ?? {};
  return { type, bits: keyBits, lifetime, id, usage: policy?.usage ?? 0, algorithm: policy?.alg ?? 0 };
}

export function toAttributes({ type, bits, lifetime, id, usage, algorithm }: KeyProperties): KeyAttributes {
  return { type, keyBits: bits, lifetime, id, policy: { usage, alg: algorithm } };
}

export const isPersistentId = (id: number): boolean => id >= KEY_ID.USER_MIN && id <= KEY_ID.USER_MAX;

/** Whoever may sign or verify a digest may do so with a message. */
export function withImpliedUsage(usage: number): number {
  return (
    usage |
    (usage & USAGE.SIGN_HASH ? USAGE.SIGN_MESSAGE : 0) |
    (usage & USAGE.VERIFY_HASH ? USAGE.VERIFY_MESSAGE : 0)
  );
}

function problemOfNewKey({ lifetime, id, usage }: KeyProperties): string | undefined {
  const persistence = persistenceOf(lifetime);
  if (locationOf(lifetime) !== 0) return 'The lifetime names a location other than local storage';
  if (persistence === PERSISTENCE.READ_ONLY) return 'A read-only key cannot be created';
  if (usage & ~KNOWN_USAGES) return 'The usage has a flag that PSA does not define';
  if (persistence === PERSISTENCE.VOLATILE) {
    return id === 0
      ? undefined
      : 'The service chooses the id of a volatile key; give 0, or make it persistent';
  }
  return isPersistentId(id) ? undefined : `The id of a persistent key is from 1 to ${KEY_ID.USER_MAX}`;
}

export function checkNewKey(properties: KeyProperties): void {
  const problem = problemOfNewKey(properties);
  if (problem) throw new TrustwireError('INVALID_ARGUMENT', `${problem}.`);
}
