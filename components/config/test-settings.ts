// What a manifest says about its tests, and how a scratch copy of it differs.
import path from 'node:path';
import { z } from '../../external/zod.js';
import type { HostingGroup } from './hosting.js';
import { type Manifest, type ServiceNode, servicesCalledBy } from './manifest.js';
import type { Problems } from './problems.js';
import { inputPath, list } from './property.js';

export const testsSchema = z
  .strictObject({
    suites: list(z.string().min(1))
      .optional()
      .describe('The groups to run, where `*` stands for any text; by default all that fit.'),
    skip: list(z.string().min(1)).default([]).describe('Groups to switch off, written likewise.'),
    modules: list(inputPath())
      .default([])
      .describe('Suites of your own: modules whose default export is a suite or a list of them.'),
    upstream: list(inputPath())
      .default([])
      .describe(
        'The manifests of the deployments that proxies forward to. Scratch copies stand in for them.',
      ),
  })
  .optional()
  .describe('For `trustwire test`.');

/** Where a scratch copy keeps what its manifest puts at, below and above `base`. */
export interface ScratchPlace {
  readonly folder: string;
  readonly base: string;
}

const PARENT = '^';

/** Whatever `file` is, the result lies inside the scratch folder. */
export function toScratch({ folder, base }: ScratchPlace, file: string): string {
  const names = path.relative(base, file).split(path.sep);
  return path.join(folder, ...names.map((name) => (name === '..' ? PARENT : name.replace(/^\^/, '^^'))));
}

export function fromScratch({ folder, base }: ScratchPlace, file: string): string {
  const names = path.relative(folder, file).split(path.sep);
  return path.join(base, ...names.map((name) => (name === PARENT ? '..' : name.replace(/^\^\^/, '^'))));
}

export function checkTestOnly(manifest: Manifest, problems: Problems): void {
  for (const node of [...manifest.services.filter(isPermanent), ...manifest.listeners]) {
    for (const { path: called } of servicesCalledBy(manifest, node).filter((other) => !isPermanent(other)))
      problems.add(node.path, `this refers to ${called}, which runs only in tests; remove its "test-only"`);
  }
}

export function isPermanent({ settings }: ServiceNode): boolean {
  return !settings['test-only'];
}

/** Groups the services with `group`, but puts each that asks for another's company where that one is. */
export function withCompanions(
  manifest: Manifest,
  group: (manifest: Manifest) => HostingGroup[],
): HostingGroup[] {
  const hostOf = ({ component, config }: ServiceNode): string | undefined =>
    component.hostedWith?.(config)?.path;
  return group({ ...manifest, services: manifest.services.filter((node) => !hostOf(node)) }).map((found) => {
    const companions = manifest.services.filter((node) =>
      found.services.some((host) => host.path === hostOf(node)),
    );
    return { ...found, services: [...found.services, ...companions] };
  });
}
