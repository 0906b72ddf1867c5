import type { ComponentTable } from '../../components/config/component.js';

export const platformComponents: ComponentTable = {
  'trustwire,host': () => import('../../platforms/host/host-component.js'),
  'trustwire,sim': () => import('../../platforms/sim/sim-component.js'),
  'trustwire,platform-counter': () => import('../../components/platform/counter-component.js'),
  'trustwire,platform-flash': () => import('../../components/platform/flash-component.js'),
  'trustwire,rpmb': () => import('../../components/service/rpmb/provider/rpmb-component.js'),
  'trustwire,emulated-rpmb': () => import('../../components/service/rpmb/backend/emulated-component.js'),
  'trustwire,rpmb-block-store': () =>
    import('../../components/service/rpmb/frontend/block-store-component.js'),
  'trustwire,rpmb-counter': () => import('../../components/service/rpmb/frontend/counter-component.js'),
  'trustwire,platform': () => import('../../components/service/platform/provider/platform-component.js'),
  'trustwire,attestation': () =>
    import('../../components/service/attestation/provider/attestation-component.js'),
  'trustwire,log': () => import('../../components/service/log/provider/log-component.js'),
};
