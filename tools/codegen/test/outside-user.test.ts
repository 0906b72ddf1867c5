import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from '@jest/globals';
import { scratchFolder } from '../../../components/testing/test/scratch.js';
import { testWith } from '../../../components/testing/test/outside-programs.js';
import { compile, requireFresh, saveOutputs } from '../compile.js';
import { ROOT, SAMPLE } from './sample.js';

const HEAD = 'syntax = "proto3";\nimport "trustwire/options.proto";\n';

const AWKWARD = `${HEAD}
import "google/protobuf/empty.proto";
import "shared/types.proto";
// */ throw 1; /* \${x} \\
// @internal @ts-expect-error \u2028 ??/
service Array {
  rpc Delete(Error) returns (google.protobuf.Empty) { option (trustwire.opcode) = 1; }
  rpc Static(Record) returns (shared.Point) { option (trustwire.opcode) = 2; }
}
enum Symbol { NULL = 0; default = 1; }
message Record { repeated Symbol symbols = 1 [(trustwire.trailing) = true]; }
// */ throw 2; /* \${x} \\
message Error {
  // A comment makes ts-proto spread the next type over lines.
  shared.Point message = 1;
  // */ throw 3; /*
  uint32 uint32_t = 2;
  bytes body = 3 [(trustwire.tag) = 1];
  string at = 4 [(trustwire.tag) = 2];
  google.protobuf.Empty length = 5 [(trustwire.tag) = 3];
}`;

const USER = `
import type { Caller } from 'trustwire/runtime';
import { Mode, SampleClient, type SampleProvider, Shapes } from './sample/index.js';
import { ArrayClient, type Error } from './awkward/index.js';
import './enums/index.js';

export const provider: SampleProvider = {
  write() {},
  run: async () => ({ tests: Mode.WRITE, results: [] }),
  new: (request) => request,
};
export const x: number = Shapes.codecs[0].decode(new Uint8Array()).origin.x;
export const y = (error: Error): bigint => error.message.y;

export async function use(caller: Caller): Promise<bigint> {
  const client = new SampleClient(caller);
  await new ArrayClient(caller).delete({ at: 'here' });
  // @ts-expect-error A 64-bit field is not a string.
  await client.write({ lba: '1' });
  return (await client.run()).results[0].failure.info;
}`;

// Only `trustwire/runtime` resolves from here.
const folder = scratchFolder({
  'package.json': { type: 'module' },
  'tsconfig.json': {
    compilerOptions: {
      target: 'ES2022',
      lib: ['ES2023'],
      module: 'NodeNext',
      strict: true,
      noUnusedLocals: true,
      noUnusedParameters: true,
      verbatimModuleSyntax: true,
      erasableSyntaxOnly: true,
      skipLibCheck: true,
      noEmit: true,
      types: ['node'],
      typeRoots: [path.join(ROOT, 'node_modules/@types')],
      paths: { 'trustwire/runtime': [path.join(ROOT, 'protocols/runtime/index.ts')] },
    },
  },
  'user.ts': USER,
  '1 awkward.proto': AWKWARD,
  'enums.proto': `${HEAD}enum Only { ZERO = 0; }`,
  'shared/types.proto':
    'syntax = "proto3"; package shared; message Point { uint64 y = 1; } message Unused { float f = 1; }',
});
const job = (file, out) => ({ file: path.resolve(folder, file), out: path.join(folder, out) });
const outputs = await compile([
  job(SAMPLE, 'sample'),
  job('1 awkward.proto', 'awkward'),
  job('enums.proto', 'enums'),
]);
await saveOutputs(outputs);

function run(program, args) {
  const { status, stdout, stderr } = spawnSync(program, args, { cwd: folder, encoding: 'utf8' });
  return { status, output: stdout + stderr };
}

test('generated code type-checks in a strict project, whatever the names and comments', () => {
  expect(run(process.execPath, [path.join(ROOT, 'node_modules/typescript/bin/tsc')])).toEqual({
    status: 0,
    output: '',
  });
  for (const [file, text] of outputs) if (file.endsWith('.ts')) expect(text).not.toMatch(/\bany\b/);
});

testWith('gcc')('headers compile together, whatever the names and comments', () => {
  const includes = ['sample/sample.h', 'awkward/1_awkward.h'].flatMap((header) => ['-include', header]);
  const flags = ['-std=c99', '-Wall', '-Werror', '-pedantic', '-fsyntax-only', '-xc'];
  expect(run('gcc', [...flags, ...includes, 'enums/enums.h'])).toEqual({ status: 0, output: '' });
});

test("a user's own file, or another protocol's, is never replaced", async () => {
  const index = path.join(folder, 'sample/index.ts');
  await expect(
    saveOutputs(new Map([[index, outputs.get(path.join(folder, 'enums/index.ts'))]])),
  ).rejects.toThrow('was not generated from enums.proto');
  const own = scratchFolder({ 'reference.md': 'Mine.' });
  const moved = ['index.ts', 'reference.md'].map((name) => [
    path.join(own, name),
    outputs.get(path.join(folder, 'sample', name)),
  ]);
  await expect(saveOutputs(new Map(moved))).rejects.toThrow(
    'reference.md was not generated from sample.proto',
  );
  expect(fs.readdirSync(own)).toEqual(['reference.md']);
});

test('a check names the outputs that are out of date', async () => {
  const file = path.join(folder, 'sample/sample.h');
  await requireFresh(outputs, 'regenerate');
  await expect(requireFresh(new Map([...outputs, [file, 'newer']]), 'regenerate')).rejects.toThrow(
    `Out of date: ${file};`,
  );
});

test('the generated code of the built-in protocols is up to date', () => {
  const script = path.join(ROOT, 'dist/tools/codegen/built-in.js');
  expect(run(process.execPath, [script, '--check'])).toEqual({ status: 0, output: '' });
});
