import type { ComponentTable } from '../../components/config/component.js';

export const listenerComponents: ComponentTable = {
  'trustwire,unix-socket': () => import('../../components/rpc/socket/unix-socket-component.js'),
  'trustwire,tls-socket': () => import('../../components/rpc/tls/tls-socket-component.js'),
  'trustwire,http': () => import('../../components/rpc/http/http-component.js'),
};
