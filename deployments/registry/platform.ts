import type { ComponentTable } from '../../components/config/component.js';

export const platformComponents: ComponentTable = {
  'trustwire,host': () => import('../../platforms/host/host-component.js'),
  'trustwire,sim': () => import('../../platforms/sim/sim-component.js'),
};
