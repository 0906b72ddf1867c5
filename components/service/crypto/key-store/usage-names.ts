import { TrustwireError } from '../../../common/error.js';
import { suggestion } from '../../../common/near-name.js';
import { USAGE } from '../backend/psa/key-policy.js';

const FLAGS = {
  sign: USAGE.SIGN_HASH | USAGE.SIGN_MESSAGE,
  verify: USAGE.VERIFY_HASH | USAGE.VERIFY_MESSAGE,
  'sign-message': USAGE.SIGN_MESSAGE,
  'verify-message': USAGE.VERIFY_MESSAGE,
  encrypt: USAGE.ENCRYPT,
  decrypt: USAGE.DECRYPT,
  derive: USAGE.DERIVE,
  'verify-derivation': USAGE.VERIFY_DERIVATION,
  wrap: USAGE.WRAP,
  unwrap: USAGE.UNWRAP,
  export: USAGE.EXPORT,
  copy: USAGE.COPY,
  cache: USAGE.CACHE,
} as const;

/** What a key may be used for. `sign` and `verify` cover digests, messages and MACs. */
export type KeyUsage = keyof typeof FLAGS;

export const USAGE_NAMES = Object.keys(FLAGS) as KeyUsage[];

export function usageFlags(names: readonly string[]): number {
  return names.reduce((flags, name) => {
    if (Object.hasOwn(FLAGS, name)) return flags | FLAGS[name as KeyUsage];
    const hint = suggestion(name, USAGE_NAMES) || `; choose from ${USAGE_NAMES.join(', ')}`;
    throw new TrustwireError('INVALID_ARGUMENT', `${JSON.stringify(name)} is not a key usage${hint}.`);
  }, 0);
}

/** The fewest names that cover `flags`. */
export function usageNames(flags: number): KeyUsage[] {
  const names: KeyUsage[] = [];
  for (const name of USAGE_NAMES) {
    if ((flags & FLAGS[name]) !== FLAGS[name]) continue;
    names.push(name);
    flags &= ~FLAGS[name];
  }
  return names;
}
