// `npm run generate`: compiles each .proto under protocols/ into the generated/ folder beside it.
// With --check it writes nothing, and exits 1 when an output is stale.
import { readdir } from 'node:fs/promises';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { TrustwireError } from '../../components/common/error.js';
import { compile, type Job, requireFresh, saveOutputs, staleOutputs } from './compile.js';

const NOT_COMPILED = /^trustwire[/\\]|(^|[/\\])test[/\\]/;

async function findJobs(): Promise<Job[]> {
  const names = await readdir('protocols', { recursive: true });
  const jobs = new Map<string, Job>();
  for (const name of names.filter((name) => name.endsWith('.proto') && !NOT_COMPILED.test(name)).sort()) {
    const file = path.join('protocols', name);
    const out = path.join(path.dirname(file), 'generated');
    if (jobs.has(out)) throw new TrustwireError('INVALID_ARGUMENT', `${file} needs a folder of its own.`);
    jobs.set(out, {
      file,
      out,
      runtime: path.relative(out, 'protocols/runtime/index.js').replaceAll('\\', '/'),
    });
  }
  return [...jobs.values()];
}

// This file runs from dist/tools/codegen.
process.chdir(fileURLToPath(new URL('../../../', import.meta.url)));
try {
  const outputs = await compile(await findJobs());
  if (process.argv.includes('--check')) {
    await requireFresh(outputs, 'run "npm run generate"');
  } else {
    const stale = await staleOutputs(outputs);
    await saveOutputs(stale);
    for (const file of stale.keys()) console.log(`wrote ${file}`);
  }
} catch (error) {
  if (!(error instanceof TrustwireError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
