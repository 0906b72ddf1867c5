import { mkdir, readFile } from 'node:fs/promises';
import path from 'node:path';
import { writeFileAtomic } from '../../components/common/atomic-file.js';
import { fileError } from '../../components/common/error.js';
import { readDefinition } from './read/read-definition.js';
import { writeCHeader } from './write/c-header.js';
import { writeIndexModule } from './write/index-module.js';
import { writeMessagesModules } from './write/messages-module.js';
import { writeReferencePage } from './write/reference-page.js';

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

/** The outputs that are missing or differ on disk, in more than their line endings. */
export async function staleOutputs(outputs: Outputs): Promise<Outputs> {
  const stale = new Map<string, string>();
  for (const [file, text] of outputs) {
    const stored = await readFile(file, 'utf8').catch(() => undefined);
    if (stored?.replaceAll('\r\n', '\n') !== text) stale.set(file, text);
  }
  return stale;
}

export async function saveOutputs(outputs: Outputs): Promise<void> {
  for (const [file, text] of outputs) {
    await mkdir(path.dirname(file), { recursive: true }).catch((error: unknown) => {
      throw fileError(`make the folder ${path.dirname(file)}`, error);
    });
    await writeFileAtomic(file, text);
  }
}
