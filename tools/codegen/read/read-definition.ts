import { existsSync } from 'node:fs';
import path from 'node:path';
import type Protobuf from 'protobufjs';
import { importOptional } from '../../../components/common/optional-package.js';
import { readTextFile } from '../../../components/common/text-file.js';
import { type Definition, fail, type Service } from '../definition.js';
import { readService } from './service.js';
import { type Library, parseSourceFile } from './source-file.js';
import { TypeReader } from './types.js';

/** Imports that need no file. Our options are known to the compiler, so theirs declares nothing. */
const BUILT_IN_IMPORTS = new Map([
  ['trustwire/options.proto', 'syntax = "proto3";'],
  ['google/protobuf/empty.proto', 'syntax = "proto3"; package google.protobuf; message Empty {}'],
]);

interface Sources {
  readonly root: Protobuf.Root;
  readonly places: Map<string, string>;
  readonly packageName?: string;
}

async function parseWithImports(library: Library, mainFile: string): Promise<Sources> {
  const root = new library.Root();
  const places = new Map<string, string>();
  const seen = new Set<string>();
  async function add(file: string, builtIn?: string): Promise<string | undefined> {
    if (seen.has(path.resolve(file))) return undefined;
    seen.add(path.resolve(file));
    const source = parseSourceFile(library, file, builtIn ?? (await readTextFile(file)), root);
    for (const [name, place] of source.places) places.set(name, place);
    for (const name of source.imports) {
      const candidates = [file, mainFile].map((importer) => path.join(path.dirname(importer), name));
      const found = BUILT_IN_IMPORTS.has(name) ? name : candidates.find((candidate) => existsSync(candidate));
      const place = source.places.get(`import ${name}`) ?? file;
      if (!found) fail({ place }, `the import ${JSON.stringify(name)} is not beside this file`);
      await add(found, BUILT_IN_IMPORTS.get(name));
    }
    return source.packageName;
  }
  return { root, places, packageName: await add(mainFile) };
}

/** Reads and checks a .proto file. Imported types are taken in where they are used; imported services are not. */
export async function readDefinition(file: string): Promise<Definition> {
  const { default: library } = await importOptional(
    'protobufjs',
    'The protocol compiler',
    () => import('protobufjs'),
  );
  const { root, places, packageName } = await parseWithImports(library, file);
  const types = new TypeReader(library, places);
  const services: Service[] = [];
  function visit(object: Protobuf.ReflectionObject): void {
    if (places.get(object.fullName)?.startsWith(`${file}:`)) {
      if (object instanceof library.Type) types.message(object);
      if (object instanceof library.Enum) types.enumeration(object);
      if (object instanceof library.Service) services.push(readService(object, types));
    }
    if (object instanceof library.Namespace) object.nestedArray.forEach(visit);
  }
  visit(root);
  if (types.messages.size + types.enumerations.size === 0)
    fail({ place: `${file}:1` }, 'the file declares nothing');
  return {
    stem: path.parse(file).name.replace(/[^\w.-]/g, '_'),
    packageName,
    enumerations: [...types.enumerations.values()],
    messages: [...types.messages.values()],
    services,
  };
}
