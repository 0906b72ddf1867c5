export { type CryptoDriver, cryptoDriverKind } from '../../../components/service/crypto/backend/driver.js';
export type { DriverKey } from '../../../components/service/crypto/backend/key.js';
