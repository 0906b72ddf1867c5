import type { CryptoBackend } from '../backend/backend.js';
import type { ClientLimits } from './clients.js';
import type { Handlers } from './connection.js';
import { isSwitchedOff, type ModuleName, MODULES } from './modules.js';

export function capabilityHandlers(
  backend: CryptoBackend,
  disabled: readonly ModuleName[],
  limits: ClientLimits,
): Handlers<'getCapabilities' | 'querySupport'> {
  return {
    async getCapabilities() {
      const algorithms = (await backend.capabilities())
        .filter(({ algorithm }) => !isSwitchedOff(algorithm, disabled))
        .map(({ algorithm, key, driver, weak }) => ({
          alg: algorithm,
          type: key.type,
          keyBits: key.bits,
          driver,
          weak,
        }));
      return { ...limits, modules: MODULES.filter((name) => !disabled.includes(name)), algorithms };
    },
    async querySupport({ alg, type, keyBits }) {
      if (isSwitchedOff(alg, disabled)) return { driver: '' };
      return { driver: (await backend.capability(alg, { type, bits: keyBits }))?.driver ?? '' };
    },
  };
}
