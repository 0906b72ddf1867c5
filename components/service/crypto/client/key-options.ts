import type { KeyAttributes } from '../../../../protocols/service/crypto/generated/index.js';
import { PERSISTENCE, persistenceOf } from '../backend/psa/key-policy.js';
import type { KeySpec } from '../backend/psa/key-type.js';
import { fromAttributes, toAttributes } from '../key-store/key-properties.js';
import { type KeyUsage, usageFlags, usageNames } from '../key-store/usage-names.js';

export interface KeyPolicyOptions {
  /** The one algorithm, or wildcard, that the key permits. */
  readonly algorithm?: number;
  readonly usage?: readonly KeyUsage[];
  /** From 1 to 0x3fffffff. It makes the key persistent; without it, the key lasts until the service stops. */
  readonly id?: number;
}

export interface KeyOptions extends KeyPolicyOptions {
  readonly type: KeySpec;
}

export interface KeyInfo {
  readonly id: number;
  readonly type: KeySpec;
  readonly algorithm: number;
  readonly usage: KeyUsage[];
  readonly lifetime: 'volatile' | 'persistent' | 'built-in';
}

export function attributesFor(
  { algorithm = 0, usage = [], id }: KeyPolicyOptions,
  type: KeySpec,
): KeyAttributes {
  const lifetime = id === undefined ? PERSISTENCE.VOLATILE : PERSISTENCE.DEFAULT;
  return toAttributes({ ...type, lifetime, id: id ?? 0, usage: usageFlags(usage), algorithm });
}

const LIFETIMES: Partial<Record<number, KeyInfo['lifetime']>> = {
  [PERSISTENCE.VOLATILE]: 'volatile',
  [PERSISTENCE.READ_ONLY]: 'built-in',
};

export function infoOf(attributes: KeyAttributes | undefined): KeyInfo {
  const { id, type, bits, algorithm, usage, lifetime } = fromAttributes(attributes);
  return {
    id,
    type: { type, bits },
    algorithm,
    usage: usageNames(usage),
    lifetime: LIFETIMES[persistenceOf(lifetime)] ?? 'persistent',
  };
}
