import { createHash } from 'node:crypto';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Plugin } from 'esbuild';
import { messageOf, TrustwireError } from '../common/error.js';
import { importOptional } from '../common/optional-package.js';

/** A user's TypeScript or JavaScript with its own imports, as one text that any environment can load. */
export interface UserModule {
  readonly file: string;
  readonly code: string;
}

const RESOLVING = Symbol('resolving');
const OWN_ENTRY_POINTS: Partial<Record<string, string>> = {
  trustwire: '../../deployments/api/index.js',
  'trustwire/extend': '../../deployments/api/extend.js',
  'trustwire/firmware': '../../deployments/api/firmware.js',
  'trustwire/runtime': '../../protocols/runtime/index.js',
};

// Bundled CommonJS packages still ask for Node's own modules through `require`.
const REQUIRE = `import { createRequire as trustwireRequire } from 'node:module'; const require = trustwireRequire(process.execPath);`;

/** Packages stay outside the bundle, at their full URLs. Ours is always the copy that is running. */
const packagesByUrl = (onlyOurs: boolean): Plugin => ({
  name: 'packages-by-url',
  setup(build) {
    build.onResolve({ filter: /^[^./#]/ }, async ({ path: name, kind, resolveDir, pluginData }) => {
      if (pluginData === RESOLVING || (kind !== 'import-statement' && kind !== 'dynamic-import'))
        return undefined;
      const own = OWN_ENTRY_POINTS[name];
      if (own) return { path: new URL(own, import.meta.url).href, external: true };
      if (onlyOurs) return undefined;
      const found = await build.resolve(name, { kind, resolveDir, pluginData: RESOLVING });
      const isPackage = found.path.includes(`${path.sep}node_modules${path.sep}`);
      return isPackage ? { path: pathToFileURL(found.path).href, external: true } : undefined;
    });
  },
});

/** `withPackages` takes other packages in too, for an environment that may not read them. */
export async function bundleModule(file: string, { withPackages = false } = {}): Promise<UserModule> {
  const { build } = await importOptional('esbuild', 'Loading a module of your own', () => import('esbuild'));
  const url = pathToFileURL(file).href;
  try {
    const { outputFiles } = await build({
      entryPoints: [file],
      absWorkingDir: path.dirname(file),
      bundle: true,
      write: false,
      format: 'esm',
      platform: 'node',
      conditions: [],
      target: 'node20.19',
      logLevel: 'silent',
      define: { 'import.meta.url': JSON.stringify(url) },
      banner: { js: withPackages ? REQUIRE : '' },
      plugins: [packagesByUrl(withPackages)],
    });
    return { file, code: outputFiles[0].text };
  } catch (error) {
    const detail = messageOf(error).split('\n').at(1) ?? messageOf(error);
    throw new TrustwireError(
      'INVALID_MANIFEST',
      `Cannot load ${file}: ${detail.replace(/(ERROR|error): /, '')}.`,
    );
  }
}

export async function importModule({ file, code }: UserModule): Promise<Record<string, unknown>> {
  const named = `${code}\n//# sourceURL=${pathToFileURL(file).href}`;
  try {
    return (await import(`data:text/javascript;base64,${Buffer.from(named).toString('base64')}`)) as Record<
      string,
      unknown
    >;
  } catch (error) {
    const detail = messageOf(error).replace(/data:text\/javascript\S+/g, file);
    throw new TrustwireError('INVALID_MANIFEST', `Cannot load ${file}: ${detail}.`, { cause: error });
  }
}

export function digestOf({ code }: UserModule): Uint8Array {
  return createHash('sha256').update(code).digest();
}
