// What a sandboxed process may read and inherit.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { TrustwireError } from '../../components/common/error.js';

export interface Sandbox {
  /** For Node, before the script. */
  readonly flags: readonly string[];
  readonly env: NodeJS.ProcessEnv;
}

const BUILT = fileURLToPath(new URL('../../', import.meta.url));
const PACKAGE = path.dirname(BUILT);
// The shipped deployments are left out, as one that is run in place keeps its state beside its manifest.
const CODE_FOLDERS = [
  'protocols',
  'external',
  'components',
  'platforms',
  'environments',
  'deployments/api',
  'deployments/registry',
  'deployments/runtime',
];
const HARMLESS_VARIABLES = ['TZ', 'LANG', 'LC_ALL'];

/** Node checks a path as it is written, so a package behind a symbolic link is listed under both names. */
function addDependencies(folder: string, found: Set<string>): Set<string> {
  const file = path.join(folder, 'package.json');
  const { dependencies = {} } = JSON.parse(fs.readFileSync(file, 'utf8')) as { dependencies?: object };
  for (const name of Object.keys(dependencies)) {
    const candidates = createRequire(file).resolve.paths(name) ?? [];
    const linked = candidates
      .map((modules) => path.join(modules, name))
      .find((candidate) => fs.existsSync(path.join(candidate, 'package.json')));
    if (linked === undefined) continue;
    const real = fs.realpathSync(linked);
    const isNew = !found.has(real);
    found.add(linked).add(real);
    // To resolve a link Node must read it, and a grant of a linked folder covers all that is in it.
    for (let above = path.dirname(linked); above !== path.dirname(above); above = path.dirname(above)) {
      if (fs.lstatSync(above).isSymbolicLink()) found.add(above);
    }
    if (isNew) addDependencies(real, found);
  }
  return found;
}

/** The real path of a file that need not exist yet. */
function realPathOf(file: string): string {
  if (fs.existsSync(file)) return fs.realpathSync(file);
  return path.join(realPathOf(path.dirname(file)), path.basename(file));
}

function isWithin(file: string, folder: string): boolean {
  return (file + path.sep).startsWith(folder + path.sep);
}

/** Lets a process read our code and the packages that it needs, and refuses if that would expose a `secret` path. */
export function createSandbox(secrets: readonly string[]): Sandbox {
  const wanted = [
    ...CODE_FOLDERS.map((name) => path.join(BUILT, name)),
    ...addDependencies(PACKAGE, new Set()),
  ];
  // Node loses the grant of a folder itself when there is another grant inside it.
  const folders = wanted.filter(
    (folder) => !wanted.some((other) => other !== folder && isWithin(folder, other)),
  );
  for (const secret of secrets) {
    const exposed = folders.find(
      (folder) => isWithin(secret, folder) || isWithin(realPathOf(secret), realPathOf(folder)),
    );
    if (exposed) {
      const message = `${secret} lies in ${exposed}, which sandboxed processes may read; move it elsewhere.`;
      throw new TrustwireError('INVALID_MANIFEST', message);
    }
  }
  const isStable = process.allowedNodeEnvironmentFlags.has('--permission');
  const readable = [path.join(PACKAGE, 'package.json'), ...folders.map((folder) => path.join(folder, '*'))];
  return {
    flags: [
      isStable ? '--permission' : '--experimental-permission',
      '--disable-warning=ExperimentalWarning',
      ...readable.map((pattern) => `--allow-fs-read=${pattern}`),
    ],
    env: Object.fromEntries(HARMLESS_VARIABLES.map((name) => [name, process.env[name]])),
  };
}
