import type { ComponentTable } from '../../components/config/component.js';

export const blockStorageComponents: ComponentTable = {
  'trustwire,block-storage': () =>
    import('../../components/service/block-storage/provider/block-storage-component.js'),
  'tforg,ts-block-dev': () =>
    import('../../components/service/block-storage/backend/partitioned/block-dev-component.js'),
  'trustwire,encrypted-block-store': () =>
    import('../../components/service/block-storage/backend/encrypted/encrypted-component.js'),
  'trustwire,file-block-store': () =>
    import('../../components/service/block-storage/backend/file-component.js'),
  'trustwire,ram-block-store': () =>
    import('../../components/service/block-storage/backend/ram-component.js'),
  'trustwire,null-block-store': () =>
    import('../../components/service/block-storage/backend/null-component.js'),
  'trustwire,mock-block-store': () =>
    import('../../components/service/block-storage/backend/mock-component.js'),
  'trustwire,fvb-block-store': () =>
    import('../../components/service/block-storage/backend/fvb/fvb-component.js'),
  'trustwire,emulated-fvb': () =>
    import('../../components/service/block-storage/backend/fvb/emulated-fvb-component.js'),
  'trustwire,semihosting-block-store': () =>
    import('../../components/service/block-storage/backend/semihosting/semihosting-component.js'),
  'trustwire,semihosting-host': () =>
    import('../../components/service/block-storage/backend/semihosting/host-component.js'),
  'trustwire,nbd': () => import('../../components/service/block-storage/nbd/nbd-component.js'),
};
