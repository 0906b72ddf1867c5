import type { ComponentTable } from '../../components/config/component.js';

export const blockStorageComponents: ComponentTable = {};
