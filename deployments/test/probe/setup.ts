import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { bundleModule, importModule } from '../../../components/config/user-module.js';
import { scratchFolder } from '../../../components/testing/test/scratch.js';
import { emptyManifest, trustwire } from '../harness.js';

// The probe is built as a user would build a service: outside the package, with the command.
const folder = scratchFolder({ 'probe.ts': fs.readFileSync(new URL('probe.ts', import.meta.url)) });
const proto = fileURLToPath(new URL('probe.proto', import.meta.url));
const { status, stderr } = await trustwire(['codegen', proto, '--out', 'generated'], { cwd: folder });
if (status !== 0) throw new Error(stderr);

export const PROBE_GENERATED = path.join(folder, 'generated/index.ts');
export const { probeProtocol } = await importModule(await bundleModule(PROBE_GENERATED));

/** A manifest with a probe for each entry of `probes`, which maps names to properties. */
export function probeManifest(probes = { probe: {} }) {
  const services = Object.entries(probes).map(([name, node]) => [
    name,
    { compatible: 'test,probe', ...node },
  ]);
  return {
    ...emptyManifest(),
    modules: [path.join(folder, 'probe.ts')],
    services: Object.fromEntries(services),
  };
}

export function probeOf(session, name = 'probe') {
  return session.service(probeProtocol, name);
}

export async function eventually(condition) {
  for (let attempt = 0; !(await condition()); attempt++) {
    if (attempt > 2000) throw new Error(`This never held: ${condition}`);
    await sleep(10);
  }
}
