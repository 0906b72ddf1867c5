import { TrustwireError } from '../common/error.js';
import { bundleModule, importModule } from '../config/user-module.js';
import type { SecureSuite, Suite } from './suite.js';

export type AnySuite = Suite | SecureSuite;

export function isSecure(suite: AnySuite): suite is SecureSuite {
  return 'secure' in suite;
}

function isSuite(value: unknown): value is AnySuite {
  const { group, services, tests } = Object(value) as Partial<Record<keyof Suite, unknown>>;
  const bodies = Object.entries(Object(tests) as object);
  return (
    typeof group === 'string' &&
    group !== '' &&
    Array.isArray(services) &&
    services.every((name) => typeof name === 'string') &&
    bodies.length > 0 &&
    bodies.every(([name, body]) => name !== '' && typeof body === 'function')
  );
}

/** The suites that users' modules export by default. */
export async function loadSuites(files: readonly string[]): Promise<AnySuite[]> {
  const suites: AnySuite[] = [];
  for (const file of files) {
    const exported: unknown[] = [(await importModule(await bundleModule(file))).default].flat();
    if (!exported.every(isSuite)) {
      throw new TrustwireError(
        'INVALID_MANIFEST',
        `${file}: the default export must be a suite with a group, services and named tests, or a list of those.`,
      );
    }
    suites.push(...exported);
  }
  return suites;
}
