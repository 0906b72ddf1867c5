import { TrustwireError } from '../../../common/error.js';
import * as psa from '../backend/psa/algorithm.js';

/** The parts that a manifest can switch off, each with a test for the algorithms that need it. */
const NEEDED_BY = {
  'key-management': () => false,
  random: () => false,
  hash: psa.isHash,
  mac: psa.isMac,
  cipher: psa.isCipher,
  aead: psa.isAead,
  signature: psa.isSignature,
  'asymmetric-encryption': psa.isAsymmetricEncryption,
  agreement: psa.isKeyAgreement,
  derivation: (algorithm) =>
    psa.isKeyDerivation(algorithm) || (psa.isKeyAgreement(algorithm) && !psa.isRawKeyAgreement(algorithm)),
  'key-wrap': psa.isKeyWrap,
  pake: psa.isPake,
} satisfies Record<string, (algorithm: number) => boolean>;

export type ModuleName = keyof typeof NEEDED_BY;

export const MODULES = Object.keys(NEEDED_BY) as ModuleName[];

export function isSwitchedOff(algorithm: number, disabled: readonly ModuleName[]): boolean {
  return disabled.some((name) => NEEDED_BY[name](algorithm));
}

export function switchedOff(name: ModuleName): TrustwireError {
  return new TrustwireError('NOT_SUPPORTED', `The manifest switches off the crypto module "${name}".`);
}
