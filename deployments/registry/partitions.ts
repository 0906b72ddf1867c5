import type { ComponentTable } from '../../components/config/component.js';

export const partitionComponents: ComponentTable = {
  'trustwire,partition': () => import('../../components/service/partition/provider/partition-component.js'),
};
