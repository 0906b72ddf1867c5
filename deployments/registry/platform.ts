import type { ComponentTable } from '../../components/config/component.js';

export const platformComponents: ComponentTable = {};
