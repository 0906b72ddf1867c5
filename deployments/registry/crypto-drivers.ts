import type { ComponentTable } from '../../components/config/component.js';

export const cryptoDriversComponents: ComponentTable = {
  'trustwire,openssl-crypto-driver': () =>
    import('../../components/service/crypto/backend/drivers/openssl/openssl-component.js'),
  'trustwire,node-crypto-driver': () =>
    import('../../components/service/crypto/backend/drivers/node/node-component.js'),
  'trustwire,noble-crypto-driver': () =>
    import('../../components/service/crypto/backend/drivers/noble/noble-component.js'),
};
