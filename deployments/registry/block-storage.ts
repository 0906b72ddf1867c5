import type { ComponentTable } from '../../components/config/component.js';

export const blockStorageComponents: ComponentTable = {
  'trustwire,ram-block-store': () =>
    import('../../components/service/block-storage/backend/ram-component.js'),
};
