import { Cleanups } from '../../components/common/cleanups.js';
import { messageOf } from '../../components/common/error.js';
import { Assembly } from '../../components/config/assembly.js';
import { platformSmokeSuite, type SmokeOptions } from '../../components/platform/suite/smoke-suite.js';
import { openOffline } from './offline.js';

export interface SmokeResult {
  readonly name: string;
  /** Absent when the check passed. */
  readonly failure?: string;
}

/** Runs the smoke suite on the platform that a stopped deployment's manifest names. */
export async function smokeTestPlatform(manifest: string, options: SmokeOptions): Promise<SmokeResult[]> {
  const runtime = await openOffline(manifest);
  const cleanups = new Cleanups();
  cleanups.add(() => runtime.stop());
  try {
    // The runtime holds the lock. The suite gets an instance of its own, whose halt request stops nothing.
    const assembly = new Assembly(runtime.manifest, {
      log: () => undefined,
      open: (service, client) => runtime.transportFor({ client }).open(service),
    });
    const platform = await assembly.createPlatform(cleanups, () => undefined);
    const results: SmokeResult[] = [];
    for (const [name, check] of Object.entries(platformSmokeSuite(options))) {
      results.push({ name, failure: await check(platform).then(() => undefined, messageOf) });
    }
    return results;
  } finally {
    await cleanups.run();
  }
}
