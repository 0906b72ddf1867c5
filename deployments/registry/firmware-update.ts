import type { ComponentTable } from '../../components/config/component.js';

export const firmwareUpdateComponents: ComponentTable = {
  'trustwire,firmware-update': () =>
    import('../../components/service/firmware-update/provider/firmware-update-component.js'),
};
