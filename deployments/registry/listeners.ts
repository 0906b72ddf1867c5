import type { ComponentTable } from '../../components/config/component.js';

export const listenerComponents: ComponentTable = {
  'trustwire,unix-socket': () => import('../../components/rpc/socket/unix-socket-component.js'),
};
