export {
  type CryptoDriver,
  cryptoDriverKind as CRYPTO_DRIVER,
} from '../../../components/service/crypto/backend/driver.js';
export type { DriverKey } from '../../../components/service/crypto/backend/key.js';
