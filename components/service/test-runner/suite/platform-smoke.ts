import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import path from 'node:path';
import { silentLogger } from '../../../common/logger.js';
import { nodeAt, PLATFORM_PATH } from '../../../config/manifest.js';
import type { Platform } from '../../../platform/platform.js';
import { platformSmokeSuite } from '../../../platform/suite/smoke-suite.js';
import { defineSecureSuite, type SecureTestContext } from '../../../testing/suite.js';

/** The checks reset and decommission their platform, so each gets a new one, made from the manifest's node. */
async function newPlatform(test: SecureTestContext): Promise<Platform> {
  const { context } = test.subject;
  const { scratch } = context.manifest.source;
  if (!scratch) return test.skip('it needs a scratch copy');
  const { component, config } = nodeAt(context.manifest, PLATFORM_PATH);
  if (!('state-dir' in (config as object)))
    test.skip('the platform has no "state-dir" to make a spare one in');
  const folder = path.join(scratch.folder, `platform-${randomUUID()}`);
  test.cleanUp(() => rm(folder, { recursive: true, force: true }));
  return (await component.create(
    { ...(config as object), 'state-dir': folder, lifecycle: undefined },
    { ...context, log: silentLogger, onStop: (cleanup) => test.cleanUp(cleanup) },
  )) as Platform;
}

export default defineSecureSuite({
  group: 'secure-platform',
  services: [],
  // Once in each kind of environment: beside its first service, or beside one with a test runner of its own.
  fits: (node, { services, source }) =>
    !source.scratch ||
    node ===
      services.find(
        ({ settings, component, prepared }) =>
          settings.environment === node.settings.environment && !component.hostedWith && !prepared?.placement,
      ),
  tests: Object.fromEntries(
    Object.entries(platformSmokeSuite({ destructive: true })).map(([name, check]) => [
      name,
      async (test: SecureTestContext) => check(await newPlatform(test)),
    ]),
  ),
});
