export {
  signatureFromDer,
  signatureToDer,
} from '../../../components/service/crypto/backend/formats/ecdsa-signature.js';
export { Alg, KeyType } from '../../../components/service/crypto/backend/psa/builders.js';
export type { HashName } from '../../../components/service/crypto/backend/psa/hashes.js';
export type { CurveName, KeySpec } from '../../../components/service/crypto/backend/psa/key-type.js';
export { algorithmName, keyTypeName } from '../../../components/service/crypto/backend/psa/names.js';
export type { CryptoCapabilities } from '../../../components/service/crypto/client/capabilities.js';
export type { Crypto } from '../../../components/service/crypto/client/crypto.js';
export type {
  DerivationInputs,
  DerivationOperation,
} from '../../../components/service/crypto/client/derivation.js';
export type { KeyInfo, KeyOptions } from '../../../components/service/crypto/client/key-options.js';
export type {
  AeadOperation,
  CipherOperation,
  HashOperation,
  MacOperation,
} from '../../../components/service/crypto/client/multipart.js';
export type { JpakeOperation, JpakeShare } from '../../../components/service/crypto/client/pake.js';
export { DEVICE_KEY_ID } from '../../../components/service/crypto/key-store/built-in-keys.js';
export type { KeyUsage } from '../../../components/service/crypto/key-store/usage-names.js';
