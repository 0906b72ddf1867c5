import { createHash } from 'node:crypto';
import path from 'node:path';
import type { Manifest } from '../../components/config/manifest.js';
import { digestOf } from '../../components/config/user-module.js';
import type { Platform } from '../../components/platform/platform.js';

/** Starts the hardware, and records what is about to run on it. */
export async function boot(platform: Platform, { source, services }: Manifest): Promise<void> {
  await platform.init();
  const digest = createHash('sha256').update(JSON.stringify(source.tree)).digest();
  await platform.recordMeasurement({ name: 'manifest', digest });
  for (const module of [...source.modules, ...services.flatMap(({ prepared }) => prepared?.module ?? [])]) {
    await platform.recordMeasurement({
      name: path.relative(source.directory, module.file),
      digest: digestOf(module),
    });
  }
  for (const { prepared } of services) {
    for (const measurement of prepared?.measurements ?? []) await platform.recordMeasurement(measurement);
  }
}
