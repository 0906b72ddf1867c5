// The two files that are built from many, so that a server starts quickly.
import fs from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';

export const ZOD_PARTS = 'external/zod-parts.ts';
const SERVER = 'deployments/runtime/server.ts';

export async function bundleZod(root, options) {
  const licence = fs.readFileSync(path.join(root, 'node_modules/zod/LICENSE'), 'utf8');
  const banner = { js: `/*! Parts of zod.\n${licence}*/` };
  return build({
    ...options,
    entryPoints: [ZOD_PARTS],
    bundle: true,
    minify: true,
    sourcemap: false,
    banner,
  });
}

/** CommonJS, because only there does a bundled `import()` put off its module's own imports until it runs. */
export async function bundleServer(root, options) {
  const fromBundle = (file) =>
    path.relative(path.join(root, path.dirname(SERVER)), file).replace(/\.ts$/, '.js');
  const asIfUnbundled = {
    name: 'as-if-unbundled',
    setup(bundler) {
      // The adapters hold native state, of which a thread must have one copy.
      bundler.onResolve({ filter: /\/external\/[^/]+\.js$/ }, (imported) => ({
        path: fromBundle(path.resolve(imported.resolveDir, imported.path)),
        external: true,
      }));
      bundler.onLoad({ filter: /\.ts$/ }, ({ path: file }) => {
        const url = `new URL('${fromBundle(file)}', require('node:url').pathToFileURL(__filename)).href`;
        return {
          loader: 'ts',
          contents: fs.readFileSync(file, 'utf8').replace(/(?<!')import\.meta\.url/g, url),
        };
      });
    },
  };
  const settings = {
    bundle: true,
    packages: 'external',
    format: 'cjs',
    outExtension: { '.js': '.cjs' },
    sourcemap: false,
  };
  return build({ ...options, ...settings, entryPoints: [SERVER], plugins: [asIfUnbundled] });
}
