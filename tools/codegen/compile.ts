import { mkdir, readFile } from 'node:fs/promises';
import path from 'node:path';
import { writeFileAtomic } from '../../components/common/atomic-file.js';
import { codeOf, fileError, TrustwireError } from '../../components/common/error.js';
import { readDefinition } from './read/read-definition.js';
import { writeCHeader } from './write/c-header.js';
import { writeIndexModule } from './write/index-module.js';
import { writeMessagesModules } from './write/messages-module.js';
import { writeReferencePage } from './write/reference-page.js';
import { sourceOf } from './write/text.js';

export interface Job {
  readonly file: string;
  readonly out: string;
  /** What generated code imports the runtime as. */
  readonly runtime?: string;
}

/** Text by path. */
export type Outputs = ReadonlyMap<string, string>;

/** Writes nothing, so a fault in any file leaves every output as it was. */
export async function compile(jobs: readonly Job[]): Promise<Outputs> {
  const read = [];
  for (const { file, out, runtime = 'trustwire/runtime' } of jobs) {
    read.push({ out, runtime, definition: await readDefinition(file) });
  }
  const messagesModules = await writeMessagesModules(read);
  return new Map(
    read.flatMap(({ out, runtime, definition }, index) => [
      [path.join(out, 'index.ts'), writeIndexModule(definition, runtime)],
      [path.join(out, 'messages.ts'), messagesModules[index]],
      [path.join(out, `${definition.stem}.h`), writeCHeader(definition)],
      [path.join(out, 'reference.md'), writeReferencePage(definition)],
    ]),
  );
}

async function readStored(file: string): Promise<string | undefined> {
  try {
    return (await readFile(file, 'utf8')).replaceAll('\r\n', '\n');
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw fileError(`read ${file}`, error);
  }
}

/** The outputs that are missing or differ on disk, in more than their line endings. */
export async function staleOutputs(outputs: Outputs): Promise<Outputs> {
  const stale = new Map<string, string>();
  for (const [file, text] of outputs) {
    if ((await readStored(file)) !== text) stale.set(file, text);
  }
  return stale;
}

export async function requireFresh(outputs: Outputs, remedy: string): Promise<void> {
  const stale = [...(await staleOutputs(outputs)).keys()];
  if (stale.length > 0) throw new TrustwireError('BAD_STATE', `Out of date: ${stale.join(', ')}; ${remedy}.`);
}

async function checkReplaceable(file: string, text: string): Promise<void> {
  const stored = await readStored(file);
  if (!stored || sourceOf(stored) === sourceOf(text)) return;
  const problem = `${file} was not generated from ${sourceOf(text)}; remove it, or choose another folder.`;
  throw new TrustwireError('ALREADY_EXISTS', problem);
}

/** Replaces only what an earlier run on the same .proto wrote. */
export async function saveOutputs(outputs: Outputs): Promise<void> {
  for (const [file, text] of outputs) await checkReplaceable(file, text);
  for (const [file, text] of outputs) {
    await mkdir(path.dirname(file), { recursive: true }).catch((error: unknown) => {
      throw fileError(`make the folder ${path.dirname(file)}`, error);
    });
    await writeFileAtomic(file, text);
  }
}
