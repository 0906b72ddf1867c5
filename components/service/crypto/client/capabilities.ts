import type { GetCapabilitiesOut } from '../../../../protocols/service/crypto/generated/index.js';
import type { KeySpec } from '../backend/psa/key-type.js';

export interface SupportedAlgorithm {
  readonly algorithm: number;
  /** Absent where the algorithm takes no key. */
  readonly type?: KeySpec;
  readonly driver: string;
  /** Whether `forbid-weak-algorithms` would refuse it. */
  readonly weak: boolean;
}

export interface CryptoCapabilities {
  /** The modules that are switched on. */
  readonly modules: string[];
  readonly maxKeys: number;
  readonly maxOperations: number;
  readonly maxMessageBytes: number;
  readonly algorithms: SupportedAlgorithm[];
}

export function capabilitiesOf({ algorithms, ...rest }: GetCapabilitiesOut): CryptoCapabilities {
  return {
    ...rest,
    algorithms: algorithms.map(({ alg, type, keyBits, driver, weak }) => ({
      algorithm: alg,
      ...(type !== 0 && { type: { type, bits: keyBits } }),
      driver,
      weak,
    })),
  };
}
