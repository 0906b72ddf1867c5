import type { Platform } from '../platform.js';
import { destructiveChecks } from './destructive-checks.js';
import { harmlessChecks } from './harmless-checks.js';

export type SmokeCheck = (platform: Platform) => Promise<void>;

export interface SmokeOptions {
  /** Adds the checks that erase flash, blow fuses and end by decommissioning the device. They need a new one. */
  readonly destructive?: boolean;
}

/**
 * What every port of the hardware interface must do, as checks by name for any test runner. Run them in order, on
 * a platform that no deployment is using: they boot it again and again.
 */
export function platformSmokeSuite({ destructive = false }: SmokeOptions = {}): Record<string, SmokeCheck> {
  const checks = Object.entries({ ...harmlessChecks, ...(destructive && destructiveChecks) });
  return Object.fromEntries(
    checks.map(([name, check]): [string, SmokeCheck] => [
      name,
      (platform) => platform.init().then(() => check(platform)),
    ]),
  );
}
