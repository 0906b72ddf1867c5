import { codeOf, TrustwireError } from '../../../components/common/error.js';
import { isHash } from '../../../components/service/crypto/backend/psa/algorithm.js';
import { Alg, KeyType } from '../../../components/service/crypto/backend/psa/builders.js';
import type { KeySpec } from '../../../components/service/crypto/backend/psa/key-type.js';
import { algorithmName, keyTypeName } from '../../../components/service/crypto/backend/psa/names.js';
import type { Crypto } from '../../../components/service/crypto/client/crypto.js';
import type { KeyOptions } from '../../../components/service/crypto/client/key-options.js';
import {
  algorithmForType,
  usageForAlgorithm,
} from '../../../components/service/crypto/client/usual-policy.js';
import { usualAlgorithm } from '../../../components/service/crypto/key-store/policy.js';
import type { KeyUsage } from '../../../components/service/crypto/key-store/usage-names.js';
import { UsageError } from '../kit/usage.js';

export interface NewKeyOptions {
  readonly id?: number;
  readonly algorithm?: number;
  readonly usage?: KeyUsage[];
  readonly exportable?: boolean;
}

const LIKELY_TYPES = [
  KeyType.ecc('secp256r1'),
  KeyType.aes(),
  KeyType.hmac(),
  KeyType.rsa(),
  KeyType.ecc('ed25519'),
  KeyType.ecc('ed448'),
  KeyType.chacha20(),
  KeyType.xchacha20(),
  KeyType.derive(),
  KeyType.password(),
  KeyType.ffdh(),
];

export async function typeForAlgorithm(crypto: Crypto, algorithm: number | undefined): Promise<KeySpec> {
  if (algorithm === undefined) return LIKELY_TYPES[0];
  for (const type of LIKELY_TYPES) if (await crypto.driverFor(usualAlgorithm(algorithm), type)) return type;
  throw new TrustwireError(
    'NOT_SUPPORTED',
    `No usual type of key serves ${algorithmName(algorithm)}; give --type.`,
  );
}

/** Fills in the usual policy. A policy cannot be changed later, so one that could never be used is refused. */
export async function withPolicy(crypto: Crypto, type: KeySpec, options: NewKeyOptions): Promise<KeyOptions> {
  const algorithm = options.algorithm ?? algorithmForType(type.type);
  if (isHash(algorithm)) {
    const hash = algorithmName(algorithm);
    throw new UsageError(`${hash} takes no key; write one such as ecdsa-${hash} or hmac-${hash}.`);
  }
  const isChecked = options.algorithm !== undefined && algorithm !== Alg.none;
  if (isChecked && !(await crypto.driverFor(usualAlgorithm(algorithm), type))) {
    const pair = `${algorithmName(algorithm)} with a key of type ${keyTypeName(type)}`;
    throw new TrustwireError(
      'NOT_SUPPORTED',
      `The service cannot use ${pair}; see "trustwire key algorithms".`,
    );
  }
  const usage = options.usage ?? usageForAlgorithm(algorithm, type.type);
  return { type, algorithm, usage: options.exportable ? [...usage, 'export'] : usage };
}

/** Creates a key under `id`, or else under the lowest id that is free. */
export async function createUnder(
  crypto: Crypto,
  id: number | undefined,
  create: (id: number) => Promise<number>,
): Promise<number> {
  if (id !== undefined) return create(id);
  const taken = new Set((await crypto.listKeys()).map((key) => key.id));
  for (let free = 1; ; free++) {
    try {
      if (!taken.has(free)) return await create(free);
    } catch (error) {
      if (codeOf(error) !== 'ALREADY_EXISTS') throw error;
    }
  }
}
