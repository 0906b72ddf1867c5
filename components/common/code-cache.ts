import fs from 'node:fs';
import { createRequire } from 'node:module';
import { Script } from 'node:vm';
import { writeFileAtomic } from './atomic-file.js';

export interface CachedModule {
  readonly exports: unknown;
  /** Keeps what has been compiled so far for the next start, unless this start had that already. */
  saveCache(): Promise<void>;
}

function readIfThere(file: string): Buffer | undefined {
  try {
    return fs.readFileSync(file);
  } catch {
    return undefined;
  }
}

/**
 * Runs a CommonJS bundle with V8's code cache. The cache lies beside the bundle, so whoever can change it could
 * change the bundle too. The bundle calls `importModule$` for `import()`, which cached code cannot use.
 */
export function requireCached(file: string): CachedModule {
  const source = fs.readFileSync(file, 'utf8');
  // V8 checks only the length of the source, so the build ends the bundle with its hash.
  const cache = `${file}.${source.trimEnd().slice(-16)}-${process.arch}-${process.versions.v8}.cache`;
  const script = new Script(
    `(function (module, require, __filename, importModule$) {'use strict';${source}\n})`,
    {
      filename: file,
      cachedData: readIfThere(cache),
    },
  );
  const module = { exports: {} };
  const run = script.runInThisContext() as (...context: unknown[]) => void;
  run(module, createRequire(file), file, (specifier: string) => import(specifier));

  async function saveCache(): Promise<void> {
    if (script.cachedDataRejected === false) return;
    // A package that cannot be written to starts more slowly, and no worse.
    await writeFileAtomic(cache, (handle) => handle.writeFile(script.createCachedData()), {
      mode: 0o644,
    }).catch(() => undefined);
  }
  return { exports: module.exports, saveCache };
}
