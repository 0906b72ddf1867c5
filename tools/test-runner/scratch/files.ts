// State starts empty. Any other file or folder that a manifest names is copied, as it may be needed and written to.
import fs from 'node:fs/promises';
import path from 'node:path';
import { fileError } from '../../../components/common/error.js';
import type { ManifestNode } from '../../../components/config/component.js';
import { type Manifest, nodeAt, PLATFORM_PATH } from '../../../components/config/manifest.js';
import { fromScratch, type ScratchPlace } from '../../../components/config/test-settings.js';
import { server } from '../../../deployments/runtime/bundled-server.js';

const MAX_COPIED_FILES = 10_000;

/** The property of each component that says where its state is. */
const STATE_PROPERTIES: Partial<Record<string, string>> = {
  'trustwire,file-block-store': 'path',
  'trustwire,directory-store': 'path',
  'trustwire,emulated-rpmb': 'path',
  'trustwire,encrypted-block-store': 'key-check',
  'trustwire,semihosting-host': 'folder',
  'trustwire,unix-socket': 'path',
};

const isWithin = (folder: string, file: string): boolean =>
  `${file}${path.sep}`.startsWith(`${folder}${path.sep}`);

function pathsIn(value: unknown, folder: string): string[] {
  if (typeof value === 'string') return isWithin(folder, value) ? [value] : [];
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return [];
  return Object.values(value).flatMap((child) => pathsIn(child, folder));
}

function stateOf({ path: at, component, config }: ManifestNode, folder: string): string[] {
  const properties = config as Record<string, unknown>;
  const property = at === PLATFORM_PATH ? 'state-dir' : STATE_PROPERTIES[component.compatible];
  return property === undefined || properties['read-only'] ? [] : pathsIn(properties[property], folder);
}

/** Copies regular files only, and follows no link to a folder, so that nothing in the copy leads out of it. */
async function copy(
  place: ScratchPlace,
  target: string,
  isState: (file: string) => boolean,
  budget: { files: number },
  isTop = true,
): Promise<void> {
  const real = fromScratch(place, target);
  const found = await fs.stat(real).catch(() => undefined);
  if (--budget.files < 0) throw new RangeError(`it holds more than ${MAX_COPIED_FILES} files`);
  if (found?.isFile()) return fs.copyFile(real, target, fs.constants.COPYFILE_FICLONE);
  if (!found?.isDirectory() || real === place.folder) return;
  if (!isTop && (await fs.lstat(real)).isSymbolicLink()) return;
  await fs.mkdir(target, { recursive: true });
  for (const name of await fs.readdir(real)) {
    const child = path.join(target, name.replace(/^\^/, '^^'));
    if (!isState(child)) await copy(place, child, isState, budget, false);
  }
}

/** Fills the scratch folder for a manifest that was resolved into it. */
export async function prepareFiles(manifest: Manifest, place: ScratchPlace): Promise<void> {
  const nodes = [...manifest.nodes.values()];
  const state = nodes.flatMap((node) => stateOf(node, place.folder));
  const platformState = manifest.nodes.has(PLATFORM_PATH)
    ? stateOf(nodeAt(manifest, PLATFORM_PATH), place.folder)
    : [];
  // An image's side files have its name and a suffix.
  const isState = (file: string): boolean =>
    state.some((own) => isWithin(own, file) || file.startsWith(`${own}.`));

  for (const node of nodes) {
    const isUsers = !Object.hasOwn(server.builtInComponents, node.component.compatible);
    for (const target of pathsIn(node.config, place.folder)) {
      await fs.mkdir(path.dirname(target), { recursive: true });
      if (state.includes(target) || (isUsers && platformState.some((own) => isWithin(own, target)))) continue;
      await copy(place, target, isState, { files: MAX_COPIED_FILES }).catch((error: unknown) => {
        const action = `copy ${fromScratch(place, target)} for ${node.path} of ${manifest.source.file}`;
        throw fileError(action, error);
      });
    }
  }
}
