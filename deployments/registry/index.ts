import type { ComponentTable } from '../../components/config/component.js';
import { blockStorageComponents } from './block-storage.js';
import { cryptoComponents } from './crypto.js';
import { cryptoDriversComponents } from './crypto-drivers.js';
import { firmwareUpdateComponents } from './firmware-update.js';
import { listenerComponents } from './listeners.js';
import { partitionComponents } from './partitions.js';
import { platformComponents } from './platform.js';
import { secureStorageComponents } from './secure-storage.js';
import { testingComponents } from './testing.js';

/** Every built-in `compatible` name. */
export const builtInComponents: ComponentTable = {
  ...platformComponents,
  ...blockStorageComponents,
  ...secureStorageComponents,
  ...cryptoComponents,
  ...cryptoDriversComponents,
  ...firmwareUpdateComponents,
  ...partitionComponents,
  ...listenerComponents,
  ...testingComponents,
};
