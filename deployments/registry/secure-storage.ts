import type { ComponentTable } from '../../components/config/component.js';

export const secureStorageComponents: ComponentTable = {
  'trustwire,internal-trusted-storage': () =>
    import('../../components/service/secure-storage/provider/its-component.js'),
  'trustwire,protected-storage': () =>
    import('../../components/service/secure-storage/provider/ps-component.js'),
  'trustwire,flash-store': () =>
    import('../../components/service/secure-storage/backend/flash/flash-component.js'),
  'trustwire,directory-store': () =>
    import('../../components/service/secure-storage/backend/directory/directory-component.js'),
  'trustwire,postgres-store': () =>
    import('../../components/service/secure-storage/backend/postgres/postgres-component.js'),
  'trustwire,mock-store': () =>
    import('../../components/service/secure-storage/backend/memory/mock-component.js'),
  'trustwire,null-store': () => import('../../components/service/secure-storage/backend/null-component.js'),
  'trustwire,uid-hash-key': () =>
    import('../../components/service/secure-storage/backend/uid-hash-key-component.js'),
};
