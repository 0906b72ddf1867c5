import type { ComponentTable } from '../../components/config/component.js';

export const cryptoComponents: ComponentTable = {
  'trustwire,crypto': () => import('../../components/service/crypto/provider/crypto-component.js'),
};
