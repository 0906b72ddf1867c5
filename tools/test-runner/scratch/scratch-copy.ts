import path from 'node:path';
import type { Cleanups } from '../../../components/common/cleanups.js';
import { TrustwireError } from '../../../components/common/error.js';
import type { LogSink } from '../../../components/common/logger.js';
import { loadCatalogue } from '../../../components/config/catalogue.js';
import { loadSource, sourceOf } from '../../../components/config/load-manifest.js';
import type { Manifest, ManifestSource } from '../../../components/config/manifest.js';
import { resolveManifest } from '../../../components/config/resolver.js';
import { fromScratch, type ScratchPlace } from '../../../components/config/test-settings.js';
import { server } from '../../../deployments/runtime/bundled-server.js';
import type { Runtime } from '../../../deployments/runtime/runtime.js';
import { readTables, sizeImages, writeTables } from './disks.js';
import { Draft } from './draft.js';
import { prepareFiles } from './files.js';
import { Credentials, substituteListeners } from './listeners.js';
import { substitute } from './substitutes.js';

// The very code that `trustwire serve` runs.
const { builtInComponents } = server;

export async function resolveSource(source: ManifestSource): Promise<Manifest> {
  return resolveManifest(source, await loadCatalogue(source, builtInComponents));
}

/** A folder in which copies of a deployment, and of those that it forwards to, run in place of the real ones. */
export class ScratchArea {
  readonly notes: string[] = [];
  readonly credentials: Credentials;
  readonly #copied = new Set<string>();
  readonly #addresses = new Set<string>();

  constructor(
    private readonly place: ScratchPlace,
    private readonly log: LogSink,
    private readonly cleanups: Cleanups,
  ) {
    this.credentials = new Credentials(place.folder);
  }

  /** The manifest of a copy whose files are in place and whose upstream deployments run. */
  async copy(file: string): Promise<Manifest> {
    const { place } = this;
    this.#copied.add(path.resolve(file));
    const draft = new Draft(await resolveSource(await sourceOf(builtInComponents, file)));
    substitute(draft);
    substituteListeners(draft, this.credentials);
    await sizeImages(draft);
    const tables = await readTables(draft);
    const source = { ...draft.real.source, tree: draft.tree, scratch: place };
    await prepareFiles(await resolveSource(source), place);
    const manifest = await loadSource(builtInComponents, source);
    this.notes.push(...draft.notes);

    for (const upstream of manifest.root.tests?.upstream ?? []) {
      if (!this.#copied.has(upstream)) await this.start(await this.copy(upstream));
    }
    this.#checkProxies(manifest);
    await writeTables(manifest, tables);
    return manifest;
  }

  async start(manifest: Manifest): Promise<Runtime> {
    const runtime = await server.Runtime.start(manifest, { log: this.log });
    this.cleanups.add(() => runtime.stop());
    for (const { address } of runtime.listeners.values()) this.#addresses.add(address);
    return runtime;
  }

  #checkProxies({ services, source }: Manifest): void {
    for (const node of services) {
      const socket = node.component.forwardsTo?.(node.config);
      if (socket === undefined || this.#addresses.has(`unix:${socket}`)) continue;
      const problem = `this forwards to ${fromScratch(this.place, socket)}, which a test may not touch`;
      const remedy = 'name the manifest that listens there in "tests": {"upstream": …}, or use --connect';
      throw new TrustwireError('INVALID_MANIFEST', `${source.file}: ${node.path}: ${problem}; ${remedy}.`);
    }
  }
}
