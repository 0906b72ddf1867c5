import type { Assembly, Surroundings } from '../../components/config/assembly.js';
import type { HostingGroup } from '../../components/config/hosting.js';
import type { Manifest } from '../../components/config/manifest.js';
import type { PlatformEventListener } from '../../components/platform/events.js';
import type { Platform } from '../../components/platform/platform.js';
import type { Launch } from '../../environments/environment.js';
import { InProcessHost } from '../../environments/in-process/in-process-host.js';
import { IsolatedHost } from '../../environments/isolated/isolated-host.js';
import { startChildProcess } from '../../environments/process/child-process.js';
import { createSandbox } from '../../environments/process/sandbox.js';
import { startWorker } from '../../environments/worker/worker.js';
import { placedSource } from './placed-source.js';

function secretFilesIn(value: unknown): string[] {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return [];
  if ('file' in value && typeof value.file === 'string') return [value.file];
  return Object.values(value).flatMap(secretFilesIn);
}

function secretPaths({ nodes }: Manifest, { stateDirectory }: Platform): string[] {
  const files = [...nodes.values()].flatMap(({ config }) => secretFilesIn(config));
  return stateDirectory === undefined ? files : [stateDirectory, ...files];
}

/** A placed group may not reset or halt the deployment, move its clock, or raise the interrupts of others. */
function permittedEvents({ placement }: HostingGroup, onEvent: PlatformEventListener): PlatformEventListener {
  if (!placement) return onEvent;
  return (event) =>
    event.type === 'interrupt' && placement.raises.includes(event.line) ? onEvent(event) : undefined;
}

export function launcherFor(
  group: HostingGroup,
  manifest: Manifest,
  platform: Platform,
  assembly: Assembly,
  surroundings: Surroundings,
  onEvent: PlatformEventListener,
): Launch {
  if (group.environment === 'in-process') return (fail) => new InProcessHost(assembly, group.services, fail);
  const source = group.placement ? placedSource(manifest, group) : manifest.source;
  const sandbox = group.placement?.sandboxed ? createSandbox(secretPaths(manifest, platform)) : undefined;
  return (fail) => {
    const guest =
      group.environment === 'worker'
        ? startWorker(new URL('worker-entry.js', import.meta.url))
        : startChildProcess(new URL('process-entry.js', import.meta.url), group.name, sandbox);
    return new IsolatedHost(guest, group, source, surroundings, fail, permittedEvents(group, onEvent));
  };
}
