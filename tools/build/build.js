// Mirrors the source into dist/: TypeScript as JavaScript, module for module, and other files as they are.
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { bundleServer, bundleZod, ZOD_PARTS } from './bundles.js';

const root = fileURLToPath(new URL('../../', import.meta.url));
const dist = path.join(root, 'dist');
const SOURCE_FOLDERS = [
  'protocols',
  'external',
  'components',
  'platforms',
  'environments',
  'deployments',
  'tools',
];
const UNSHIPPED = /(^|\/)(test|state)\/|^tools\/build\//;

function filesUnder(base, folder) {
  if (!fs.existsSync(path.join(base, folder))) return [];
  return fs.readdirSync(path.join(base, folder), { withFileTypes: true }).flatMap((entry) => {
    const name = `${folder}/${entry.name}`;
    if (entry.isDirectory()) return filesUnder(base, name);
    return entry.isFile() ? [name] : [];
  });
}

function writeIfChanged(file, contents) {
  if (fs.existsSync(file) && fs.readFileSync(file).equals(contents)) return;
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, contents);
}

const sources = SOURCE_FOLDERS.flatMap((folder) => filesUnder(root, folder)).filter(
  (file) => !UNSHIPPED.test(file),
);
const options = {
  absWorkingDir: root,
  outbase: root,
  outdir: dist,
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  sourcemap: 'linked',
  write: false,
};
const results = await Promise.all([
  build({ ...options, entryPoints: sources.filter((file) => file.endsWith('.ts') && file !== ZOD_PARTS) }),
  bundleZod(root, options),
  bundleServer(root, options),
]);

const outputs = new Map(
  results.flatMap(({ outputFiles }) => outputFiles).map((file) => [file.path, file.contents]),
);
for (const asset of sources.filter((file) => !file.endsWith('.ts'))) {
  outputs.set(path.join(dist, asset), fs.readFileSync(path.join(root, asset)));
}
for (const [file, contents] of outputs) writeIfChanged(file, contents);

for (const file of SOURCE_FOLDERS.flatMap((folder) => filesUnder(dist, folder))) {
  const built = path.join(dist, file);
  if (!outputs.has(built.replace(/\.d\.ts$/, '.js'))) fs.rmSync(built);
}
fs.chmodSync(path.join(dist, 'tools/cli/main.js'), 0o755);
