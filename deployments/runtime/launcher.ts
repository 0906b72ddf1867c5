import type { Assembly, Surroundings } from '../../components/config/assembly.js';
import type { HostingGroup } from '../../components/config/hosting.js';
import type { ManifestSource } from '../../components/config/manifest.js';
import type { PlatformEventListener } from '../../components/platform/events.js';
import type { Launch } from '../../environments/environment.js';
import { InProcessHost } from '../../environments/in-process/in-process-host.js';
import { IsolatedHost } from '../../environments/isolated/isolated-host.js';
import { startChildProcess } from '../../environments/process/child-process.js';
import { startWorker } from '../../environments/worker/worker.js';

export function launcherFor(
  group: HostingGroup,
  source: ManifestSource,
  assembly: Assembly,
  surroundings: Surroundings,
  onEvent: PlatformEventListener,
): Launch {
  return (fail) => {
    if (group.environment === 'in-process') return new InProcessHost(assembly, group.services, fail);
    const guest =
      group.environment === 'worker'
        ? startWorker(new URL('worker-entry.js', import.meta.url))
        : startChildProcess(new URL('process-entry.js', import.meta.url), group.name);
    return new IsolatedHost(guest, group, source, surroundings, fail, onEvent);
  };
}
