import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { transformSync } from 'esbuild';
import { scratchFolder } from '../../../components/testing/test/scratch.js';
import { compile, saveOutputs } from '../compile.js';

export const ROOT = fileURLToPath(new URL('../../../', import.meta.url));
export const SAMPLE = fileURLToPath(new URL('fixtures/sample.proto', import.meta.url));
export const [PACKED_C, PROTOBUF, MSGPACK] = [0, 1, 2];

export const bytes = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
export const hex = (data) => Buffer.from(data).toString('hex');

/** Compiles the sample into a scratch folder, and imports what comes out. */
export async function loadSample() {
  const folder = scratchFolder({ 'package.json': { type: 'module' } });
  const runtime = path.join(ROOT, 'dist/protocols/runtime/index.js');
  const outputs = await compile([{ file: SAMPLE, out: folder, runtime }]);
  await saveOutputs(outputs);
  for (const name of ['index', 'messages']) {
    const source = path.join(folder, `${name}.ts`);
    fs.writeFileSync(
      path.join(folder, `${name}.js`),
      transformSync(outputs.get(source), { loader: 'ts' }).code,
    );
    fs.rmSync(source);
  }
  return { folder, sample: await import(pathToFileURL(path.join(folder, 'index.js')).href) };
}
