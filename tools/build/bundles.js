// The two files that are built from many, so that a server starts quickly.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';

export const ZOD_PARTS = 'external/zod-parts.ts';
const SERVER = 'deployments/runtime/server.ts';

// Every start needs these, so they are in the server's code cache.
const PACKAGES_IN_SERVER = { zod: 'LICENSE', 'jsonc-parser': 'LICENSE.md' };

function licenceOf(root, name) {
  const text = fs.readFileSync(path.join(root, 'node_modules', name, PACKAGES_IN_SERVER[name]), 'utf8');
  return `/*! Parts of ${name}.\n${text}*/`;
}

export async function bundleZod(root, options) {
  const banner = { js: licenceOf(root, 'zod') };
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
      bundler.onResolve({ filter: /\/external\/[^/]+\.js$/ }, ({ resolveDir, path: name }) =>
        name.endsWith('/zod.js')
          ? undefined
          : { path: fromBundle(path.resolve(resolveDir, name)), external: true },
      );
      bundler.onResolve({ filter: /^[^./]/ }, ({ path: name }) =>
        name.split('/')[0] in PACKAGES_IN_SERVER ? undefined : { path: name, external: true },
      );
      bundler.onLoad({ filter: /\.ts$/ }, ({ path: file }) => {
        const url = `new URL('${fromBundle(file)}', require('node:url').pathToFileURL(__filename)).href`;
        return {
          loader: 'ts',
          contents: fs
            .readFileSync(file, 'utf8')
            .replace(/(?<!')import\.meta\.url/g, url)
            .replace(/\bimport\(`/g, 'importModule$(`'),
        };
      });
    },
  };
  const settings = {
    bundle: true,
    mainFields: ['module', 'main'],
    supported: { 'dynamic-import': false },
    minifyWhitespace: true,
    lineLimit: 500,
    banner: {
      js: Object.keys(PACKAGES_IN_SERVER)
        .map((name) => licenceOf(root, name))
        .join('\n'),
    },
    format: 'cjs',
    outExtension: { '.js': '.cjs' },
    sourcemap: false,
  };
  const built = await build({ ...options, ...settings, entryPoints: [SERVER], plugins: [asIfUnbundled] });
  const [{ path: file, text }] = built.outputFiles;
  const contents = Buffer.from(`${text}// ${createHash('sha256').update(text).digest('hex')}\n`);
  return { outputFiles: [{ path: file, contents }] };
}
